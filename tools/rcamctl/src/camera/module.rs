// SPDX-License-Identifier: GPL-2.0

//! Loading the simulator.

use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Result};

use super::{wait_briefly, CONFIGFS};
use crate::report::Explain;

/// Loads rcam_sim, without a camera of its own, unless it is loaded.
pub(super) fn require() -> Result<()> {
    if !Path::new("/sys/module/rcam_sim").exists() {
        ensure!(
            nix::unistd::geteuid().is_root(),
            "only root can make a camera; run rcamctl with sudo"
        );
        let modprobe = Command::new("modprobe")
            .args(["rcam_sim", "cameras=0"])
            .output();
        let output = modprobe.explain("cannot run modprobe", "install kmod, and check PATH")?;
        ensure!(
            output.status.success(),
            "cannot load rcam_sim ({}); install rcam's modules for the running kernel, \
             and sign them if it uses Secure Boot",
            String::from_utf8_lossy(&output.stderr).trim()
        );
    }
    // systemd mounts configfs when that module appears, which may have been just now.
    ensure!(
        wait_briefly(|| Path::new(CONFIGFS).is_dir()),
        "{CONFIGFS} is missing; run `mount -t configfs none /sys/kernel/config`"
    );
    Ok(())
}
