// SPDX-License-Identifier: GPL-2.0

//! The guest's first process: it assembles the root file system and runs the host's job.

mod command;
mod kmemleak;
mod names;
mod port;
mod processors;
mod root;

use std::{fs, process, thread};

use anyhow::{ensure, Result};
use rcam_machine::protocol::{Job, Kind, END_OF_LOG};

use port::Port;

/// An error ends up on the console, and the kernel's panic at our exit stops the machine.
fn main() -> Result<()> {
    ensure!(
        process::id() == 1,
        "this program is the init of tools/vm's guest"
    );

    root::assemble()?;
    processors::start()?;
    names::maintain()?;
    let kmemleak = kmemleak::Scanner::take_over()?;

    let port = Port::open()?;
    port.send(Kind::Ready, &[])?;
    let job = Job::receive(port.input()?)?;
    root::mount_shares(&job.shares)?;

    let status = command::run(&job, &port)?;
    rustix::fs::sync();

    if let Some(leaks) = kmemleak
        .map(|scanner| scanner.scan())
        .transpose()?
        .flatten()
    {
        port.send(Kind::Leaks, &leaks)?;
    }
    port.send(Kind::Exit, &[status])?;
    // At the level of an emergency, since the command may have turned the console down.
    fs::write("/dev/kmsg", format!("<0>{END_OF_LOG}\n"))?;

    // The host ends the machine, once it has read everything.
    loop {
        thread::park();
    }
}
