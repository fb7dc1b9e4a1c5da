// SPDX-License-Identifier: GPL-2.0

//! One pass of ffmpeg over a file.

use std::io::{self, ErrorKind, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::thread::{self, JoinHandle};

use anyhow::{ensure, Result};

use super::{undecodable, url, Footage, INSTALL_FFMPEG, STREAM};
use crate::report::Explain;

/// The most bytes of ffmpeg's complaints that are kept.
const MAX_COMPLAINTS: u64 = 64 << 10;

/// A running ffmpeg, which is stopped when this is dropped.
pub struct Decoder {
    footage: Footage,
    ffmpeg: Child,
    complaints: Option<JoinHandle<Vec<u8>>>,
}

impl Decoder {
    /// Starts to decode. With `each_once` every frame comes once; without it, frames are repeated
    /// or dropped as needed to turn a varying rate into the footage's average.
    pub fn start(footage: &Footage, each_once: bool) -> Result<Self> {
        let mut command = Command::new("ffmpeg");
        command.args(["-v", "error", "-nostdin"]);
        if footage.expands_name {
            command.args(["-pattern_type", "none"]);
        }
        command.arg("-i").arg(url(&footage.path));
        command.args(["-map", &format!("0:{STREAM}")]);
        match each_once {
            true => command.args(["-fps_mode", "passthrough"]),
            false => command.args(["-fps_mode", "cfr", "-r", &footage.rate.fraction()]),
        };

        // This does nothing to most footage. It holds the size if that changes in mid-stream, and
        // gives Y'CbCr the limited range that cameras have.
        let (width, height) = (footage.size.width, footage.size.height);
        let range = if footage.pix_fmt == "rgb24" {
            "pc"
        } else {
            "tv"
        };
        command.args(["-vf", &format!("scale={width}:{height}:out_range={range}")]);
        command.args(["-pix_fmt", footage.pix_fmt, "-f", "rawvideo", "-"]);

        // In a group of its own, ffmpeg does not see Ctrl-C. It ends when the pipe closes.
        command.process_group(0).stdin(Stdio::null());
        let ffmpeg = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        let mut ffmpeg = ffmpeg.explain("cannot run ffmpeg", INSTALL_FFMPEG)?;

        let complaints = ffmpeg.stderr.take().map(|mut stderr| {
            thread::spawn(move || {
                let mut kept = Vec::new();
                _ = (&mut stderr).take(MAX_COMPLAINTS).read_to_end(&mut kept);
                _ = io::copy(&mut stderr, &mut io::sink());
                kept
            })
        });
        Ok(Self {
            footage: footage.clone(),
            ffmpeg,
            complaints,
        })
    }

    /// Fills `frame` with the next frame and returns `true`, or returns `false` after the last.
    pub fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        match self.ffmpeg.stdout.as_mut().map(|it| it.read_exact(frame)) {
            Some(Ok(())) => return Ok(true),
            Some(Err(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                return Err(error).explain("cannot read from ffmpeg", "try again")
            }
            _ => {}
        }
        let has_succeeded = self.ffmpeg.wait().is_ok_and(|status| status.success());
        let complaints = self.complaints.take().and_then(|it| it.join().ok());
        ensure!(
            has_succeeded,
            undecodable(&self.footage.path, &complaints.unwrap_or_default())
        );
        Ok(false)
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        _ = self.ffmpeg.kill();
        _ = self.ffmpeg.wait();
    }
}
