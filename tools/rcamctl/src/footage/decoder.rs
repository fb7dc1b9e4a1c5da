// SPDX-License-Identifier: GPL-2.0

//! One pass of ffmpeg over a file.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};

use anyhow::{bail, Context, Result};

use super::complaints::{begins_trailer, damage_in, LOG_LEVEL};
use super::{undecodable, url, Footage, INSTALL_FFMPEG, STREAM};
use crate::report::Explain;

/// How many bytes of frames [`Decoder::check_ahead`] decodes. That is all of a short clip, and a
/// moment's work for a long one.
const LOOK_AHEAD: u64 = 128 << 20;

/// A running ffmpeg, which is stopped when this is dropped.
pub struct Decoder {
    footage: Footage,
    ffmpeg: Child,
    frames: ChildStdout,
    /// The first damage that ffmpeg has logged.
    complaint: Arc<OnceLock<String>>,
    log_reader: Option<JoinHandle<()>>,
}

impl Decoder {
    /// Starts to decode. With `each_once` every frame comes once; without it, frames are repeated
    /// or dropped as needed to turn a varying rate into the footage's average.
    pub fn start(footage: &Footage, each_once: bool) -> Result<Self> {
        let mut command = Command::new("ffmpeg");
        command.args(["-v", LOG_LEVEL, "-nostdin", "-err_detect", "crccheck"]);
        command.env("AV_LOG_FORCE_NOCOLOR", "1");
        if footage.expands_name {
            command.args(["-pattern_type", "none"]);
        }
        if each_once {
            // The frames get even times, since ffmpeg logs an error for two in the same interval.
            command.args(["-r", &footage.rate.fraction()]);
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

        let pipes = ffmpeg.stdout.take().zip(ffmpeg.stderr.take());
        let (frames, log) = pipes.context("ffmpeg has no pipes")?;

        let complaint = Arc::new(OnceLock::new());
        let first = Arc::clone(&complaint);
        let log_reader = thread::spawn(move || {
            let mut is_trailer = false;
            for line in BufReader::new(log).split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line);
                is_trailer |= begins_trailer(&line);
                if let Some(damage) = damage_in(&line).filter(|_| !is_trailer) {
                    first.get_or_init(|| damage.to_owned());
                }
            }
        });
        Ok(Self {
            footage: footage.clone(),
            ffmpeg,
            frames,
            complaint,
            log_reader: Some(log_reader),
        })
    }

    /// Fills `frame` with the next frame and returns `true`, or returns `false` after the last.
    ///
    /// A damaged file gives all the frames that ffmpeg can make of it, and then an error.
    pub fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        match self.frames.read_exact(frame) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.check_end().map(|()| false)
            }
            Err(error) => Err(error).explain("cannot read from ffmpeg", "try again"),
        }
    }

    /// Ends the pass early. Fails if what has been read is damaged, or what comes soon after it.
    pub fn check_ahead(&mut self) -> Result<()> {
        let skipped = io::copy(&mut (&mut self.frames).take(LOOK_AHEAD), &mut io::sink());
        if skipped.explain("cannot read from ffmpeg", "try again")? < LOOK_AHEAD {
            return self.check_end();
        }
        _ = self.ffmpeg.kill();
        self.finish_log();
        self.check_damage()
    }

    /// Returns the damage that is known so far. It may lie ahead of the frames that have been read.
    pub fn damage(&self) -> Option<&str> {
        (self.footage.flaw.as_deref()).or(self.complaint.get().map(String::as_str))
    }

    fn check_end(&mut self) -> Result<()> {
        let has_succeeded = self.ffmpeg.wait().is_ok_and(|status| status.success());
        self.finish_log();
        match has_succeeded {
            true => self.check_damage(),
            false => Err(undecodable(&self.footage.path, self.damage())),
        }
    }

    /// Waits until ffmpeg has ended, and its whole log has been read.
    fn finish_log(&mut self) {
        _ = self.log_reader.take().map(JoinHandle::join);
    }

    fn check_damage(&self) -> Result<()> {
        if let Some(damage) = self.damage() {
            let path = self.footage.path.display();
            bail!("{path} is cut short or damaged ({damage}); get a whole copy, or encode it anew");
        }
        Ok(())
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        _ = self.ffmpeg.kill();
        _ = self.ffmpeg.wait();
    }
}
