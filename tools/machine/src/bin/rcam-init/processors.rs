// SPDX-License-Identifier: GPL-2.0

//! The processors that were kept out of the boot.

use std::{env, fs};

use anyhow::{Context, Result};
use rcam_machine::protocol::START_PROCESSORS;

/// Brings every processor online, if the host asks for it.
pub fn start() -> Result<()> {
    if env::var_os(START_PROCESSORS).is_none() {
        return Ok(());
    }
    for entry in fs::read_dir("/sys/bus/cpu/devices")? {
        let online = entry?.path().join("online");
        // The boot processor cannot go offline, and has no such file.
        if online.exists() {
            fs::write(&online, "1")
                .with_context(|| format!("cannot write to {}", online.display()))?;
        }
    }
    Ok(())
}
