// SPDX-License-Identifier: GPL-2.0

//! What the user is told: results, warnings, and errors that name their remedy.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use anyhow::{anyhow, Error, Result};
use indexmap::IndexSet;
use nix::errno::Errno;

/// What was left out or changed on the way to a camera, as one sentence each.
#[derive(Debug, Default)]
pub struct Warnings(pub IndexSet<String>);

impl Warnings {
    /// Adds a warning, unless it is there already.
    pub fn add(&mut self, warning: impl Display) {
        self.0.insert(warning.to_string());
    }

    /// Prints the warnings on standard error.
    pub fn print(self) {
        self.0.into_iter().for_each(warn);
    }
}

/// Prints a warning on standard error.
pub fn warn(warning: impl Display) {
    complain(format_args!("warning: {warning:#}"));
}

/// Prints a message on standard error. It may quote a stranger's text, so the characters that
/// would command the terminal are replaced.
pub fn complain(message: impl Display) {
    let is_command = |letter: char| letter.is_control() && letter != '\n';
    let message = format!("{message:#}").replace(is_command, "\u{fffd}");
    _ = writeln!(io::stderr(), "rcamctl: {message}");
}

/// Prints a result. A reader that has had enough, as `head -1` soon has, is no error.
pub fn print(text: impl Display) -> Result<()> {
    match io::stdout().write_all(text.to_string().as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.explain("cannot print the result", "check where the output goes"),
    }
}

/// Turns the failure of a system call into "what failed: why; remedy".
pub fn explain(error: impl Into<io::Error>, what: impl Display, remedy: &str) -> Error {
    let error = error.into();
    let reason = match error.raw_os_error() {
        Some(number) => Errno::from_raw(number).desc().to_lowercase(),
        None => error.to_string(),
    };
    let is_root = nix::unistd::geteuid().is_root();
    match error.kind() {
        ErrorKind::PermissionDenied if !is_root => {
            anyhow!("{what}: {reason}; run rcamctl as root, for example with sudo")
        }
        _ => anyhow!("{what}: {reason}; {remedy}"),
    }
}

/// [`explain`] as a method of results.
pub trait Explain<T> {
    /// Says what failed, and what to do about it.
    fn explain(self, what: impl Display, remedy: &str) -> Result<T>;
}

impl<T, E: Into<io::Error>> Explain<T> for Result<T, E> {
    fn explain(self, what: impl Display, remedy: &str) -> Result<T> {
        self.map_err(|error| explain(error, what, remedy))
    }
}

/// Writes `items` with commas between them.
pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(", ")
}
