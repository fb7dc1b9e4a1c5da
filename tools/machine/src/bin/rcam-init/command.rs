// SPDX-License-Identifier: GPL-2.0

//! Runs the job's command, and relays its standard streams.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::thread;

use anyhow::Result;
use rcam_machine::protocol::{self, Job, Kind, Window};
use rustix::io::Errno;
use rustix::pipe::{pipe_with, PipeFlags};
use rustix::process::{kill_process_group, wait, Pid, Signal, WaitOptions};
use rustix::pty::{ioctl_tiocgptpeer, openpt, unlockpt, OpenptFlags};
use rustix::termios::{tcsetwinsize, Winsize};

use crate::port::Port;

/// Our ends of the command's standard streams.
struct Streams {
    input: OwnedFd,
    outputs: Vec<(Kind, OwnedFd)>,
}

/// Returns the exit status as a shell would give it, once all output has been sent.
pub fn run(job: &Job, port: &Port) -> Result<u8> {
    // `setsid` also gives 126 or 127, and a message, for a command that cannot be run.
    let mut command = Command::new("/usr/bin/setsid");
    let streams = match job.terminal {
        Some(window) => attach_terminal(command.arg("--ctty"), window)?,
        None => attach_pipes(&mut command)?,
    };
    command
        .arg0("tools/vm")
        .arg("--")
        .args(&job.command)
        .current_dir(&job.directory)
        .env_clear()
        .env("HOME", "/root")
        .env("LANG", "C.UTF-8")
        .env("PATH", "/usr/sbin:/usr/bin")
        .envs(job.environment.iter().cloned());
    let child = Pid::from_child(&command.spawn()?);
    // It holds the command's ends of the streams, which would keep ours from ending.
    drop(command);

    let frames = port.input()?;
    thread::spawn(move || feed(frames, streams.input.into()));

    thread::scope(|scope| {
        for (kind, output) in streams.outputs {
            scope
                .spawn(move || protocol::forward(File::from(output), |data| port.send(kind, data)));
        }
        let status = reap_until(child)?;
        end_all_processes()?;
        Ok(status)
    })
}

fn attach_pipes(command: &mut Command) -> io::Result<Streams> {
    let (stdin, input) = pipe_with(PipeFlags::CLOEXEC)?;
    let (output, stdout) = pipe_with(PipeFlags::CLOEXEC)?;
    let (errors, stderr) = pipe_with(PipeFlags::CLOEXEC)?;
    command.stdin(stdin).stdout(stdout).stderr(stderr);
    Ok(Streams {
        input,
        outputs: vec![(Kind::Stdout, output), (Kind::Stderr, errors)],
    })
}

fn attach_terminal(command: &mut Command, window: Window) -> io::Result<Streams> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let master = openpt(flags)?;
    unlockpt(&master)?;
    let size = Winsize {
        ws_row: window.rows,
        ws_col: window.columns,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    tcsetwinsize(&master, size)?;
    let slave = || ioctl_tiocgptpeer(&master, flags);
    command.stdin(slave()?).stdout(slave()?).stderr(slave()?);
    Ok(Streams {
        input: master.try_clone()?,
        outputs: vec![(Kind::Stdout, master)],
    })
}

/// Passes input on until it ends, or until the command stops taking it.
fn feed(mut frames: File, mut input: File) {
    while let Ok((Kind::Stdin, data)) = protocol::receive(&mut frames) {
        if input.write_all(&data).is_err() {
            break;
        }
    }
}

/// As process 1 we inherit every orphan, so this waits for any process.
fn reap_until(child: Pid) -> io::Result<u8> {
    loop {
        match wait(WaitOptions::empty())? {
            Some((pid, status)) if pid == child => {
                let signalled = status.terminating_signal().map(|signal| 128 + signal);
                return Ok(signalled
                    .or(status.exit_status())
                    .map_or(u8::MAX, |code| code as u8));
            }
            _ => {}
        }
    }
}

/// Background processes would hold the streams open, and devices too: what goes wrong as they
/// close belongs to this run.
fn end_all_processes() -> io::Result<()> {
    // This is kill(-1): every process but us.
    match kill_process_group(Pid::INIT, Signal::KILL) {
        Ok(()) | Err(Errno::SRCH) => {}
        Err(error) => return Err(error.into()),
    }
    while wait(WaitOptions::empty()).is_ok() {}
    Ok(())
}
