// SPDX-License-Identifier: GPL-2.0

//! `rcamctl run`.

use std::io::ErrorKind;
use std::os::unix::process::ExitStatusExt;
use std::process::{self, Child, Command, ExitCode};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::io::retry_on_intr;
use rustix::process::{waitid, Pid, WaitId, WaitIdOptions};

use crate::camera::Camera;
use crate::cli::RunOptions;
use crate::device::Part;
use crate::footage::Footage;
use crate::name::Name;
use crate::producer::Producer;
use crate::report::{complain, explain, Explain};
use crate::signals::{Interrupt, Interrupts};

// The exit statuses that are not the command's own, as in env(1) and the shells.
const FAILED: u8 = 125;
const NOT_STARTED: u8 = 126;
const NOT_FOUND: u8 = 127;
const SIGNALLED: u8 = 128;

/// For how long an interrupted command keeps its camera. One that waits for a frame, as ffmpeg
/// does whatever the signal, ends only when the camera goes.
const GRACE: Duration = Duration::from_secs(2);

enum Event {
    Interrupted(Interrupt),
    PlayEnded(Result<()>),
    CommandEnded,
}

/// A camera that is removed when this is dropped.
struct Temporary(Option<Camera>);

impl Temporary {
    fn remove(&mut self) -> Result<()> {
        // The command may have removed it.
        let camera = self.0.take().and_then(|it| Camera::find(it.name()));
        camera.map_or(Ok(()), Camera::remove)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        self.remove().unwrap_or_else(complain);
    }
}

pub fn run(options: &RunOptions) -> ExitCode {
    ExitCode::from(try_run(options).unwrap_or_else(|error| {
        complain(error);
        FAILED
    }))
}

fn try_run(options: &RunOptions) -> Result<u8> {
    let footage = options.play.as_deref().map(Footage::probe).transpose()?;
    let profile = options.camera.profile(footage.as_ref())?;
    let name = options.name.clone().map_or_else(free_name, Ok)?;

    let mut interrupts = Interrupts::catch()?;
    let mut temporary = Temporary(None);
    let camera = temporary.0.insert(Camera::create(&name, &profile)?);
    let mut command = command(options, camera)?;

    // Until a producer has begun, the camera shows the test picture. So the command waits for that.
    let producer = footage.map(|it| Producer::start(&camera.feed()?, it));
    let producer = producer.transpose()?;
    if let Some(interrupt) = interrupts.take() {
        return Ok(SIGNALLED + interrupt.signal as u8);
    }
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => {
            let is_missing = error.kind() == ErrorKind::NotFound;
            let what = format!("cannot run {:?}", command.get_program());
            complain(explain(
                error,
                what,
                "check its name, and that it is executable",
            ));
            return Ok(if is_missing { NOT_FOUND } else { NOT_STARTED });
        }
    };

    let (sender, events) = mpsc::channel();
    let is_playing = producer.is_some();
    if let Some(mut producer) = producer {
        let repeat = options.repeat;
        watch(&sender, move || {
            Event::PlayEnded(producer.finish_unless_removed(repeat))
        });
    }
    let pid = Pid::from_child(&child);
    watch(&sender, move || {
        // The child is not reaped here, so its ID stays its own while signals are passed on.
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
        _ = retry_on_intr(|| waitid(WaitId::Pid(pid), options));
        Event::CommandEnded
    });
    thread::spawn(move || {
        for interrupt in interrupts.forever() {
            _ = sender.send(Event::Interrupted(interrupt));
        }
    });

    let own_status = supervise(pid, &events, &mut temporary, is_playing);
    status(&mut child).map(|status| if status == 0 { own_status } else { status })
}

/// Returns a name that no camera has. Processes in different containers can have the same ID.
fn free_name() -> Result<Name> {
    let mut names = (process::id()..).flat_map(|number| format!("run-{number}").parse());
    (names.find(|name| Camera::find(name).is_none())).context("no name is free; use --name")
}

fn command(options: &RunOptions, camera: &Camera) -> Result<Command> {
    let (program, arguments) = (options.command.split_first()).context("name a command")?;
    let mut command = Command::new(program);
    command.args(arguments);
    command.env("RCAM_NAME", camera.name().to_string());
    command.env("RCAM_DEVICE", camera.required_node(Part::Capture)?);
    match camera.feed_path() {
        Some(feed) => command.env("RCAM_FEED", feed),
        None => command.env_remove("RCAM_FEED"),
    };
    Ok(command)
}

/// Runs `wait` on a thread of its own, and sends the event that it returns.
fn watch(sender: &Sender<Event>, wait: impl FnOnce() -> Event + Send + 'static) {
    let sender = sender.clone();
    thread::spawn(move || _ = sender.send(wait()));
}

/// Passes interrupts on to the command until it has ended, and then waits for the producer.
///
/// Returns the exit status for the case that the command has succeeded.
fn supervise(
    command: Pid,
    events: &Receiver<Event>,
    camera: &mut Temporary,
    mut is_playing: bool,
) -> u8 {
    let (mut is_running, mut status) = (true, 0);
    let mut deadline: Option<Instant> = None;
    while is_running || is_playing {
        let event = match deadline.filter(|_| camera.0.is_some()) {
            Some(at) => events.recv_timeout(at.saturating_duration_since(Instant::now())),
            None => events.recv().map_err(RecvTimeoutError::from),
        };
        let outcome = match event {
            Ok(Event::Interrupted(interrupt)) => {
                interrupt.pass_on(command);
                if interrupt.asks_to_end() {
                    deadline.get_or_insert(Instant::now() + GRACE);
                }
                Ok(())
            }
            Ok(Event::PlayEnded(outcome)) => {
                is_playing = false;
                outcome
            }
            Ok(Event::CommandEnded) => {
                is_running = false;
                // Only the removal wakes a producer that waits for a reader.
                camera.remove().inspect_err(|_| is_playing = false)
            }
            Err(RecvTimeoutError::Timeout) => camera.remove().inspect_err(|_| is_playing = false),
            Err(RecvTimeoutError::Disconnected) => return FAILED,
        };
        if let Err(error) = outcome {
            complain(error);
            status = FAILED;
        }
    }
    status
}

fn status(child: &mut Child) -> Result<u8> {
    let status =
        (child.wait()).explain("cannot get the command's status", "do not ignore SIGCHLD")?;
    let signalled = status.signal().map(|signal| SIGNALLED + signal as u8);
    Ok(signalled.unwrap_or(status.code().map_or(FAILED, |code| code as u8)))
}
