// SPDX-License-Identifier: GPL-2.0

//! Writing footage to a camera's feed.
//!
//! ffmpeg could write to the feed itself. But only the writer knows when the first frame is there,
//! and why the feed refuses one.

use std::fs::File;
use std::io::{self, Write};
use std::time::Instant;
use std::{fmt, mem, thread};

use anyhow::{anyhow, ensure, Error, Result};
use nix::errno::Errno;
use pixel::Size;

use crate::feed::Feed;
use crate::footage::{Decoder, Footage};
use crate::name::Target;
use crate::report::{explain, warn};
use crate::v4l2::{set_output_format, set_output_interval};

/// The most decoded footage that is kept in memory for repeating.
const MAX_KEPT_BYTES: usize = 128 << 20;

/// The producer of a feed, which has written its first frame.
pub struct Producer {
    camera: Target,
    feed: File,
    footage: Footage,
    decoder: Decoder,
    frame: Vec<u8>,
    /// When the last frame was due. A lossless camera has no schedule: its reader sets the pace.
    schedule: Option<Instant>,
    /// Whether the user has been warned that the footage is damaged.
    has_warned: bool,
}

/// The error of a producer whose camera has been removed.
#[derive(Debug)]
struct Removed(Target);

impl fmt::Display for Removed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\" has been removed; add it again", self.0)
    }
}

impl Producer {
    /// Takes `feed`, and writes the first frame of `footage` to it.
    pub fn start(feed: &Feed, footage: Footage) -> Result<Self> {
        let mut producer = Self::open(feed, footage)?;
        producer.write_frame()?;
        producer.schedule = (!feed.is_lossless).then(Instant::now);
        Ok(producer)
    }

    /// Takes `feed`, and writes only the first frame of `footage` to it, or none if that is damaged.
    pub fn show_first_frame(feed: &Feed, footage: Footage) -> Result<Self> {
        let mut producer = Self::open(feed, footage)?;
        producer.decoder.check_ahead()?;
        producer.write_frame()?;
        Ok(producer)
    }

    /// Takes `feed`, and decodes the first frame of `footage`.
    fn open(feed: &Feed, footage: Footage) -> Result<Self> {
        let refused = |error| refusal(&feed.target, error);
        let file = File::options().write(true).open(&feed.path);
        let mut file = file.map_err(refused)?;
        let (footage, frame_len) = negotiate(&mut file, footage).map_err(refused)?;

        let mut producer = Self {
            camera: feed.target.clone(),
            feed: file,
            decoder: Decoder::start(&footage, feed.is_lossless)?,
            footage,
            frame: vec![0; frame_len],
            schedule: None,
            has_warned: false,
        };
        producer.read_first_frame()?;
        Ok(producer)
    }

    /// Like [`Self::finish`], for a camera whose removal is no failure.
    pub fn finish_unless_removed(&mut self, repeat: bool) -> Result<()> {
        match self.finish(repeat) {
            Err(error) if error.is::<Removed>() => self.decoder.check_ahead(),
            outcome => outcome,
        }
    }

    /// Writes the rest of the footage. With `repeat` it goes on until something fails.
    ///
    /// Damaged footage is written once, as well as it can be decoded, and is then an error.
    pub fn finish(&mut self, repeat: bool) -> Result<()> {
        if !repeat {
            return self.write_rest();
        }

        // Short footage is repeated from memory: it may be over before another ffmpeg has started.
        let mut kept = vec![self.frame.clone()];
        while kept.len() * self.frame.len() <= MAX_KEPT_BYTES || kept.len() == 1 {
            if !self.decoder.read(&mut self.frame)? {
                return kept.iter().cycle().try_for_each(|frame| {
                    self.frame.copy_from_slice(frame);
                    self.write_frame()
                });
            }
            self.write_frame()?;
            kept.push(self.frame.clone());
        }
        drop(kept);

        loop {
            // The decoder for the next pass starts now, so that no pause comes between passes.
            let next = Decoder::start(&self.footage, self.schedule.is_none())?;
            self.write_rest()?;
            self.decoder = next;
            self.read_first_frame()?;
            self.write_frame()?;
        }
    }

    fn write_rest(&mut self) -> Result<()> {
        while self.decoder.read(&mut self.frame)? {
            self.write_frame()?;
        }
        Ok(())
    }

    fn read_first_frame(&mut self) -> Result<()> {
        ensure!(
            self.decoder.read(&mut self.frame)?,
            "{} has no frames; name a video or a still",
            self.footage.path.display()
        );
        Ok(())
    }

    fn write_frame(&mut self) -> Result<()> {
        // The error comes only at the end of the footage, which may be an hour away.
        if self.decoder.damage().is_some() && !mem::replace(&mut self.has_warned, true) {
            let path = self.footage.path.display();
            warn(format!("frames of {path} will be wrong or missing"));
        }
        if let Some(due) = &mut self.schedule {
            // After a delay the footage goes on from where it is, and does not race to catch up.
            *due = Instant::now().max(*due + self.footage.rate.interval());
            thread::sleep(due.saturating_duration_since(Instant::now()));
        }
        let written = self.feed.write_all(&self.frame);
        written.map_err(|error| refusal(&self.camera, error))
    }
}

/// Tells a feed of `footage`. Returns that at a size which the feed takes, and a frame's length.
fn negotiate(feed: &mut File, footage: Footage) -> io::Result<(Footage, usize)> {
    let limit = set_output_format(feed, footage.pix_format())?;
    let footage = footage.within(Size::new(limit.width, limit.height));
    let planes = set_output_format(feed, footage.pix_format())?.plane_fmt;
    set_output_interval(feed, footage.rate.time_per_frame())?;
    let frame_len = planes.iter().map(|plane| plane.sizeimage as usize).sum();
    Ok((footage, frame_len))
}

fn refusal(camera: &Target, error: io::Error) -> Error {
    match error.raw_os_error().map(Errno::from_raw) {
        Some(Errno::EBUSY) => anyhow!("another program is feeding \"{camera}\"; stop that first"),
        Some(Errno::ENOBUFS) => anyhow!(
            "\"{camera}\" is full of frames that nobody has read; drop them with `rcamctl reset`"
        ),
        Some(Errno::ENODEV) => Error::msg(Removed(camera.clone())),
        _ => explain(
            error,
            format!("cannot feed \"{camera}\""),
            "check that the camera still exists, or try smaller footage",
        ),
    }
}
