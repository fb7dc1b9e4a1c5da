// SPDX-License-Identifier: GPL-2.0

//! The guest's end of the virtio-serial port.

use std::fs::{self, File};
use std::io;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use rcam_machine::protocol::{self, Kind};

/// The machine's only port. The lock keeps frames from different threads apart.
pub struct Port(Mutex<File>);

impl Port {
    /// Waits for the driver to find the port. The host's time limit bounds the wait.
    pub fn open() -> Result<Self> {
        loop {
            for entry in fs::read_dir("/dev")? {
                let entry = entry?;
                if entry.file_name().as_encoded_bytes().starts_with(b"vport") {
                    let file = File::options().read(true).write(true).open(entry.path());
                    return Ok(Self(Mutex::new(file.context("cannot open the port")?)));
                }
            }
            thread::sleep(Duration::from_millis(10));
        }
    }

    /// A handle to read the host's frames from.
    pub fn input(&self) -> io::Result<File> {
        self.0.lock().expect("a sender panicked").try_clone()
    }

    /// Sends one frame to the host.
    pub fn send(&self, kind: Kind, payload: &[u8]) -> io::Result<()> {
        protocol::send(&*self.0.lock().expect("a sender panicked"), kind, payload)
    }
}
