// SPDX-License-Identifier: GPL-2.0

//! GStreamer's set-up, for the applications that are built on it.

use rcam_tests::system::Scratch;
use std::{fs, os::unix, path::Path, process::Command};

/// Gives `command` only the plugins `names`: to scan all would take minutes under emulation.
pub fn limit_plugins(command: &mut Command, scratch: &Scratch, names: &[&str]) {
    let installed = Path::new("/usr/lib/x86_64-linux-gnu/gstreamer-1.0");
    let plugins = scratch.join("plugins");
    fs::create_dir(&plugins).unwrap();
    for name in names {
        let file = format!("libgst{name}.so");
        unix::fs::symlink(installed.join(&file), plugins.join(&file)).unwrap();
    }
    command
        .env("GST_PLUGIN_SYSTEM_PATH", plugins)
        .env("GST_REGISTRY", scratch.join("registry"))
        .env("GST_REGISTRY_FORK", "no");
}
