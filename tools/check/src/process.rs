// SPDX-License-Identifier: GPL-2.0

//! Runs a program within a time limit, and keeps what it prints.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use anyhow::{anyhow, Context, Error, Result};

/// How long a program may print nothing. The set-up shows a sign of life far more often (see
/// `sign_of_life` in `tools/env/lib.sh`), so a slow machine does not run into this.
const SILENCE_LIMIT: Duration = Duration::from_secs(20 * 60);

/// How the scripts in `tools/env` begin their lines, which are worth showing at once.
const PROGRESS: &str = "rcam: ";

/// What a program did.
pub struct Finished {
    /// `None` if it ran out of time.
    pub status: Option<ExitStatus>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn succeeded(&self) -> bool {
        self.status.is_some_and(|status| status.success())
    }

    /// How it ended, in words.
    pub fn ending(&self) -> String {
        self.status
            .map_or("timed out".into(), |status| status.to_string())
    }

    /// Both streams.
    pub fn output(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    /// An error that quotes all output.
    pub fn error(&self, cause: &str) -> Error {
        anyhow!("{cause}\n{}", self.output())
    }

    /// Passes only a program that has succeeded.
    pub fn check(self) -> Result<Self> {
        if self.succeeded() {
            Ok(self)
        } else {
            Err(self.error(&self.ending()))
        }
    }
}

enum Line {
    Stdout(String),
    Stderr(String),
}

/// Runs `command` to its end.
pub fn run(command: &mut Command) -> Result<Finished> {
    watch(command, |_| ())
}

/// Runs `command` to its end, and hands each line of its standard output to `observer`.
pub fn watch(command: &mut Command, observer: impl FnMut(&str)) -> Result<Finished> {
    watch_within(SILENCE_LIMIT, command, observer)
}

fn watch_within(
    limit: Duration,
    command: &mut Command,
    mut observer: impl FnMut(&str),
) -> Result<Finished> {
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .with_context(|| format!("cannot run {:?}", command.get_program()))?;
    let (sender, lines) = mpsc::channel();
    read_lines(
        child.stdout.take().context("no pipe")?,
        Line::Stdout,
        sender.clone(),
    );
    read_lines(
        child.stderr.take().context("no pipe")?,
        Line::Stderr,
        sender,
    );

    let (mut stdout, mut stderr) = (String::new(), String::new());
    let status = loop {
        match lines.recv_timeout(limit) {
            Ok(Line::Stdout(line)) => {
                observer(&line);
                stdout.extend([&line, "\n"]);
            }
            Ok(Line::Stderr(line)) => {
                if line.starts_with(PROGRESS) {
                    eprintln!("{line}");
                }
                stderr.extend([&line, "\n"]);
            }
            Err(RecvTimeoutError::Disconnected) => break Some(child.wait()?),
            Err(RecvTimeoutError::Timeout) => {
                child.kill()?;
                child.wait()?;
                break None;
            }
        }
    };
    Ok(Finished {
        status,
        stdout,
        stderr,
    })
}

fn read_lines(pipe: impl Read + Send + 'static, tag: fn(String) -> Line, lines: Sender<Line>) {
    thread::spawn(move || {
        BufReader::new(pipe)
            .split(b'\n')
            .map_while(Result::ok)
            .try_for_each(|line| lines.send(tag(String::from_utf8_lossy(&line).into())))
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_that_hangs_is_ended() {
        let mut command = Command::new("sleep");
        let finished = watch_within(Duration::ZERO, command.arg("infinity"), |_| ()).unwrap();
        assert!(!finished.succeeded());
        assert_eq!(finished.ending(), "timed out");
    }

    #[test]
    fn a_failure_quotes_both_streams() {
        let finished = run(Command::new("sh").args(["-c", "echo a; echo b >&2; exit 3"])).unwrap();
        let error = finished.check().err().unwrap();
        assert_eq!(error.to_string(), "exit status: 3\na\nb\n");
    }
}
