// SPDX-License-Identifier: GPL-2.0

//! The names under `/dev/rcam`, which `tools/install/60-rcam.rules` gives on a machine with udev.
//!
//! The guest does not run udev, whose workers would open each new node beside the user's program
//! and keep the modules from being unloaded.

use std::collections::HashMap;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{fs, io, str, thread};

use anyhow::{Context, Result};
use rustix::io::Errno;
use rustix::net::netlink::{SocketAddrNetlink, KOBJECT_UEVENT};
use rustix::net::{bind, socket_with, sockopt, AddressFamily, SocketFlags, SocketType};

const DIRECTORY: &str = "/dev/rcam";

/// The drivers whose nodes get a name.
const DRIVERS: [&str; 3] = ["rcam", "rcam-sim-feed", "rcam-sim-sensor"];

/// The multicast group on which the kernel sends its uevents.
const KERNEL_GROUP: u32 = 1;

/// Room for the uevents of all 64 cameras at once.
const BACKLOG: usize = 16 << 20;

/// Keeps the names up to date from now on.
pub fn maintain() -> Result<()> {
    let (family, kind) = (AddressFamily::NETLINK, SocketType::DGRAM);
    let socket = socket_with(family, kind, SocketFlags::CLOEXEC, Some(KOBJECT_UEVENT))
        .context("cannot listen for uevents")?;
    sockopt::set_socket_recv_buffer_size_force(&socket, BACKLOG)?;
    bind(&socket, &SocketAddrNetlink::new(0, KERNEL_GROUP))?;

    thread::spawn(move || {
        let mut names = Names::default();
        let mut uevent = [0; 8192];
        loop {
            match rustix::io::read(&socket, &mut uevent) {
                // A device may be gone by the time of its uevent, and needs no name then.
                Ok(len) => _ = names.update(&uevent[..len]),
                // The kernel had no memory for a uevent.
                Err(Errno::NOBUFS | Errno::INTR) => {}
                Err(error) => return eprintln!("cannot keep {DIRECTORY} up to date: {error}"),
            }
        }
    });
    Ok(())
}

/// The link that each node has, by the node's path in sysfs.
#[derive(Default)]
struct Names(HashMap<String, PathBuf>);

impl Names {
    fn update(&mut self, uevent: &[u8]) -> io::Result<()> {
        // It starts as in "add@/devices/platform/rcam.00/video4linux/video0".
        let summary = uevent.split(|&byte| byte == 0).next().unwrap_or_default();
        match str::from_utf8(summary).unwrap_or_default().split_once('@') {
            Some(("add", path)) => self.add(path),
            Some(("remove", path)) => self.0.remove(path).map_or(Ok(()), fs::remove_file),
            _ => Ok(()),
        }
    }

    fn add(&mut self, path: &str) -> io::Result<()> {
        let Some((device, node)) = path.split_once("/video4linux/") else {
            return Ok(());
        };
        let driver = fs::read_link(format!("/sys{device}/driver"))?;
        if DRIVERS.iter().any(|name| driver.ends_with(name)) {
            let id = device.rsplit('/').next().unwrap_or(device);
            let is_metadata = fs::read_to_string(format!("/sys{path}/name"))?.ends_with("-meta\n");
            let suffix = if is_metadata { "-meta" } else { "" };
            let link = Path::new(DIRECTORY).join(format!("{id}{suffix}"));
            fs::create_dir_all(DIRECTORY)?;
            symlink(Path::new("..").join(node), &link)?;
            self.0.insert(path.into(), link);
        }
        Ok(())
    }
}
