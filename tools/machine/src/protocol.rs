// SPDX-License-Identifier: GPL-2.0

//! The conversation between host and guest.
//!
//! ```text
//! guest: Ready
//! host:  a Job, as a series of frames that ends with Start
//! both:  Stdin ... StdinEnd one way, Stdout and Stderr the other
//! guest: Leaks, if there are any, then Exit
//! ```
//!
//! A frame is a [`Kind`] byte, a little-endian `u32` length, and that many bytes.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

/// The 9p tag of the Debian tree.
pub const TREE_TAG: &str = "tree";

/// The guest's last line in the kernel log. Once the host has it, it has every report.
pub const END_OF_LOG: &str = "rcam-init: finished";

/// The 9p tag of [`Job::shares`]`[index]`.
pub fn share_tag(index: usize) -> String {
    format!("share{index}")
}

/// The kernel parameter that counts the add-ons. It reaches the guest's first process as a
/// variable, and so in time for the root's assembly, which a [`Job`] would not.
pub const ADD_ON_COUNT: &str = "rcam_add_ons";

/// The kernel parameter that has the guest's first process start the processors that are offline.
pub const START_PROCESSORS: &str = "rcam_start_processors";

/// The 9p tag of an add-on's layer.
pub fn add_on_tag(index: usize) -> String {
    format!("add-on{index}")
}

/// What a frame holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// The guest has booted.
    Ready,
    /// One of [`Job::command`].
    Argument,
    /// One of [`Job::environment`].
    Variable,
    /// One of [`Job::shares`].
    Share,
    /// [`Job::directory`].
    Directory,
    /// [`Job::terminal`].
    Terminal,
    /// The job is complete.
    Start,
    /// Input for the command.
    Stdin,
    /// There is no more input.
    StdinEnd,
    /// Output of the command.
    Stdout,
    /// Error output of the command.
    Stderr,
    /// A kmemleak report.
    Leaks,
    /// The command's exit status, in one byte.
    Exit,
}

impl Kind {
    const ALL: [Self; 13] = [
        Self::Ready,
        Self::Argument,
        Self::Variable,
        Self::Share,
        Self::Directory,
        Self::Terminal,
        Self::Start,
        Self::Stdin,
        Self::StdinEnd,
        Self::Stdout,
        Self::Stderr,
        Self::Leaks,
        Self::Exit,
    ];

    /// The error for a frame that has no place at this point of the conversation.
    pub fn unexpected(self) -> io::Error {
        io::Error::new(ErrorKind::InvalidData, format!("unexpected {self:?} frame"))
    }
}

/// Writes one frame.
pub fn send(mut port: impl Write, kind: Kind, payload: &[u8]) -> io::Result<()> {
    let length = u32::try_from(payload.len()).map_err(io::Error::other)?;
    port.write_all(&[&[kind as u8], &length.to_le_bytes()[..], payload].concat())
}

/// Reads one frame.
pub fn receive(mut port: impl Read) -> io::Result<(Kind, Vec<u8>)> {
    let mut header = [0; 5];
    port.read_exact(&mut header)?;
    let [tag, length @ ..] = header;
    let kind = Kind::ALL
        .into_iter()
        .find(|&kind| kind as u8 == tag)
        .ok_or_else(|| io::Error::new(ErrorKind::InvalidData, "unknown kind of frame"))?;
    let mut payload = vec![0; u32::from_le_bytes(length) as usize];
    port.read_exact(&mut payload)?;
    Ok((kind, payload))
}

/// Hands each piece of `source` to `sink` as soon as it arrives.
///
/// A read error ends the stream like end-of-file does: it is how a terminal hangs up.
pub fn forward(
    mut source: impl Read,
    mut sink: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        match source.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return Ok(()),
            Ok(length) => sink(&buffer[..length])?,
        }
    }
}

/// The size of a terminal, in characters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    /// The height.
    pub rows: u16,
    /// The width.
    pub columns: u16,
}

/// What the guest is to run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Job {
    /// The program and its arguments.
    pub command: Vec<OsString>,
    /// Names and values to add to the environment.
    pub environment: Vec<(OsString, OsString)>,
    /// Where to mount each shared directory, in order.
    pub shares: Vec<PathBuf>,
    /// The working directory.
    pub directory: PathBuf,
    /// If set, the command gets a terminal in place of three pipes.
    pub terminal: Option<Window>,
}

impl Job {
    /// Writes the job.
    pub fn send(&self, mut port: impl Write) -> io::Result<()> {
        let mut send = |kind, payload: &[u8]| send(&mut port, kind, payload);

        for argument in &self.command {
            send(Kind::Argument, argument.as_bytes())?;
        }
        for (name, value) in &self.environment {
            send(
                Kind::Variable,
                &[name.as_bytes(), value.as_bytes()].join(&b'='),
            )?;
        }
        for share in &self.shares {
            send(Kind::Share, share.as_os_str().as_bytes())?;
        }
        send(Kind::Directory, self.directory.as_os_str().as_bytes())?;
        if let Some(Window { rows, columns }) = self.terminal {
            send(
                Kind::Terminal,
                [rows, columns].map(u16::to_le_bytes).as_flattened(),
            )?;
        }
        send(Kind::Start, &[])
    }

    /// Reads a job.
    pub fn receive(mut port: impl Read) -> io::Result<Self> {
        let text = |bytes: &[u8]| OsString::from_vec(bytes.to_vec());
        let mut job = Self::default();

        loop {
            let (kind, payload) = receive(&mut port)?;
            match (kind, &payload[..]) {
                (Kind::Argument, argument) => job.command.push(text(argument)),
                (Kind::Variable, variable) => {
                    let mut parts = variable.splitn(2, |&byte| byte == b'=').map(text);
                    job.environment.extend(parts.next().zip(parts.next()));
                }
                (Kind::Share, path) => job.shares.push(text(path).into()),
                (Kind::Directory, path) => job.directory = text(path).into(),
                (Kind::Terminal, &[a, b, c, d]) => {
                    let [rows, columns] = [[a, b], [c, d]].map(u16::from_le_bytes);
                    job.terminal = Some(Window { rows, columns });
                }
                (Kind::Start, _) => return Ok(job),
                _ => return Err(kind.unexpected()),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_survives_the_wire() {
        let job = Job {
            command: vec![
                "sh".into(),
                "".into(),
                OsString::from_vec(vec![0xff, b'\n']),
            ],
            environment: vec![("A".into(), "b=c".into()), ("EMPTY".into(), "".into())],
            shares: vec!["/a b".into(), "/c,d".into()],
            directory: "/a b/e".into(),
            terminal: Some(Window {
                rows: 50,
                columns: 300,
            }),
        };
        let mut wire = Vec::new();
        job.send(&mut wire).unwrap();
        assert_eq!(Job::receive(&wire[..]).unwrap(), job);
    }

    #[test]
    fn a_cut_frame_is_an_error() {
        let mut wire = Vec::new();
        send(&mut wire, Kind::Stdout, b"data").unwrap();
        for length in 0..wire.len() {
            let error = receive(&wire[..length]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::UnexpectedEof);
        }
    }
}
