// SPDX-License-Identifier: GPL-2.0

//! One run of a machine, from boot to the last line of its log.
//!
//! Threads do all that can block, and report [`Event`]s. That leaves the calling thread free to
//! watch the clock, even while nobody reads our output.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rcam_machine::protocol::{self, Job, Kind, END_OF_LOG};

use crate::qemu::Machine;

/// After one of these QEMU pauses the guest for good, but does not exit.
const KVM_FAILURE: &[&str] = &[
    "KVM internal error",
    "KVM: entry failed",
    "error: kvm run failed",
];

/// How a run ended.
pub enum End {
    /// The command exited with this status.
    Exited(u8),
    /// The time limit ran out.
    TimedOut,
    /// The machine stopped before the command did.
    Stopped,
    /// The command's output could not be passed on.
    Undeliverable(io::Error),
}

/// All that a run leaves behind.
pub struct Outcome {
    pub end: End,
    /// The kernel's console, and whatever QEMU had to say.
    pub log: String,
    /// kmemleak's report.
    pub leaks: Option<String>,
}

enum Event {
    Leaks(String),
    End(End),
    LogComplete,
}

/// Boots `machine` and runs `job` in it. The job's output goes to our own standard streams.
///
/// `saved` gets each line of the log at once, and so has them even if we are killed.
pub fn run(
    machine: &Machine<'_>,
    job: Job,
    input: impl Read + Send + 'static,
    limit: Option<Duration>,
    saved: Option<File>,
) -> Result<Outcome> {
    // The sandbox dies with its parent thread, so QEMU cannot outlive us however we end.
    let mut qemu = machine
        .command(&job.shares)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .context("cannot start QEMU")?;
    let (to_guest, from_guest, console) = pipes(&mut qemu).context("QEMU has no pipes")?;

    let (sender, events) = mpsc::channel();
    let log = thread::spawn({
        let sender = sender.clone();
        move || read_log(console, saved, &sender)
    });
    thread::spawn(move || {
        let end = converse(to_guest, from_guest, &job, input, &sender).unwrap_or(End::Stopped);
        let _ = sender.send(Event::End(end));
    });

    let (end, leaks) = supervise(&events, limit.map(|limit| Instant::now() + limit));
    qemu.kill()?;
    qemu.wait()?;
    // The log ends only when QEMU, which is the sandbox's child and not ours, is gone too.
    let log = log.join().expect("the log's reader panicked");
    let log = log.context("cannot save the log")?;
    Ok(Outcome { end, log, leaks })
}

fn pipes(qemu: &mut Child) -> Option<(ChildStdin, ChildStdout, ChildStderr)> {
    Some((qemu.stdin.take()?, qemu.stdout.take()?, qemu.stderr.take()?))
}

/// An exit status counts only together with a complete log, and they come in either order.
fn supervise(events: &Receiver<Event>, deadline: Option<Instant>) -> (End, Option<String>) {
    let (mut status, mut log_complete, mut leaks) = (None, false, None);

    let end = loop {
        if let (Some(status), true) = (status, log_complete) {
            break End::Exited(status);
        }
        let left = deadline.map_or(Duration::MAX, |end| {
            end.saturating_duration_since(Instant::now())
        });
        match events.recv_timeout(left) {
            Ok(Event::Leaks(report)) => leaks = Some(report),
            Ok(Event::LogComplete) => log_complete = true,
            Ok(Event::End(End::Exited(code))) => status = Some(code),
            Ok(Event::End(end)) => break end,
            Err(mpsc::RecvTimeoutError::Timeout) => break End::TimedOut,
            Err(mpsc::RecvTimeoutError::Disconnected) => break End::Stopped,
        }
    };
    (end, leaks)
}

fn read_log(
    console: ChildStderr,
    mut saved: Option<File>,
    events: &Sender<Event>,
) -> io::Result<String> {
    let (mut log, mut saving) = (String::new(), Ok(()));

    for line in BufReader::new(console)
        .split(b'\n')
        .map_while(io::Result::ok)
    {
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_end();
        // Sending fails only once the run is decided.
        if line.ends_with(END_OF_LOG) {
            let _ = events.send(Event::LogComplete);
            continue;
        }
        if KVM_FAILURE.iter().any(|failure| line.contains(failure)) {
            let _ = events.send(Event::End(End::Stopped));
        }
        log.extend([line, "\n"]);
        // The console is read on after an error, or the guest would block on it.
        if let Some(file) = &mut saved {
            saving = saving.and_then(|()| writeln!(file, "{line}"));
        }
    }
    saving.map(|()| log)
}

/// The host's side of the protocol. An error means that the guest is gone.
fn converse(
    mut to_guest: ChildStdin,
    mut from_guest: ChildStdout,
    job: &Job,
    input: impl Read + Send + 'static,
    events: &Sender<Event>,
) -> io::Result<End> {
    match protocol::receive(&mut from_guest)? {
        (Kind::Ready, _) => job.send(&mut to_guest)?,
        (kind, _) => return Err(kind.unexpected()),
    }
    // QEMU would take the end of its input for a hang-up, so the thread gets only a duplicate.
    let mut port = duplicate(&to_guest)?;
    thread::spawn(move || {
        protocol::forward(input, |data| protocol::send(&mut port, Kind::Stdin, data))?;
        protocol::send(&mut port, Kind::StdinEnd, &[])
    });

    loop {
        let (kind, payload) = protocol::receive(&mut from_guest)?;
        let delivery = match (kind, &payload[..]) {
            (Kind::Stdout, data) => deliver(io::stdout(), data),
            (Kind::Stderr, data) => deliver(io::stderr(), data),
            (Kind::Leaks, report) => {
                let _ = events.send(Event::Leaks(String::from_utf8_lossy(report).into()));
                continue;
            }
            (Kind::Exit, &[status]) => return Ok(End::Exited(status)),
            _ => return Err(kind.unexpected()),
        };
        if let Err(error) = delivery {
            return Ok(End::Undeliverable(error));
        }
    }
}

/// Writes past the standard library's buffer and lock, which a stalled reader would leave held.
fn deliver(stream: impl AsFd, data: &[u8]) -> io::Result<()> {
    duplicate(stream)?.write_all(data)
}

fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}
