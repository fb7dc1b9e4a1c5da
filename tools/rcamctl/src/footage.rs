// SPDX-License-Identifier: GPL-2.0

//! Videos and stills, which ffprobe describes and ffmpeg decodes.

mod complaints;
mod container;
mod decoder;

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{anyhow, ensure, Context, Error, Result};
use pixel::{Format, Size, MAX_SIZE};
use serde_json::Value;
use v4l2r::bindings::*;

use crate::profile::{parse_format, Mode, Modes, Rate, SMALLEST};
use crate::report::Explain;
pub use decoder::Decoder;

/// Selects the first stream of video that is not the cover picture of an album or a film.
const STREAM: &str = "V:0";

/// The format in which RGB is fed, as a fourcc and in ffmpeg's words.
const RGB: (&str, &str) = ("RGB3", "rgb24");

const INSTALL_FFMPEG: &str = "install the package ffmpeg";

/// A file that can be decoded, and the form in which it is fed.
#[derive(Clone)]
pub struct Footage {
    /// Where the file is.
    pub path: PathBuf,
    /// The size when upright. Only footage that is too large is scaled.
    pub size: Size,
    /// The average rate.
    pub rate: Rate,
    /// Whether the file is a picture, as opposed to a video.
    pub is_still: bool,
    format: &'static Format,
    /// ffmpeg's name for `format`.
    pix_fmt: &'static str,
    /// The `V4L2_COLORSPACE_*` that gives the file's Y'CbCr encoding.
    colorspace: u32,
    /// Whether ffmpeg would take a `%d` in the name for the number of a picture.
    expands_name: bool,
    /// What is wrong with the file's structure, if anything is.
    flaw: Option<String>,
}

impl Footage {
    /// Looks into the file at `path`.
    pub fn probe(path: &Path) -> Result<Self> {
        let shown = path.display();
        let metadata =
            (path.metadata()).explain(format!("cannot open {shown}"), "check the path")?;
        ensure!(
            metadata.is_file(),
            "{shown} is not a file; name a video or a still"
        );
        let file =
            File::open(path).explain(format!("cannot open {shown}"), "check its permissions")?;

        let output = Command::new("ffprobe")
            .args([
                "-v",
                "error",
                "-of",
                "json",
                "-show_format",
                "-show_streams",
            ])
            .args(["-show_entries", "packet=size", "-read_intervals", "%+#1"])
            .args(["-select_streams", STREAM, "-pattern_type", "none"])
            .arg(url(path))
            .stdin(Stdio::null())
            .output()
            .explain("cannot run ffprobe", INSTALL_FFMPEG)?;
        if !output.status.success() {
            let stderr = String::from_utf8_lossy(&output.stderr);
            let reason = stderr.lines().last().and_then(|it| it.rsplit(": ").next());
            return Err(undecodable(path, reason));
        }
        let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
        let footage = Self::from_report(path, &report).with_context(|| {
            format!("{shown} has no picture that ffmpeg can decode; name a video or a still")
        })?;

        let container = report["format"]["format_name"].as_str().unwrap_or_default();
        let packet_len = report["packets"][0]["size"].as_str();
        let packet_len = packet_len.and_then(|len| len.parse().ok()).unwrap_or(0);
        let flaw = container::flaw(file, container, packet_len);
        let flaw = flaw.explain(format!("cannot read {shown}"), "check the disk")?;
        Ok(Self { flaw, ..footage })
    }

    fn from_report(path: &Path, report: &Value) -> Option<Self> {
        let stream = &report["streams"][0];
        let length = |key: &str| {
            u32::try_from(stream[key].as_u64()?)
                .ok()
                .filter(|&it| it > 0)
        };
        let mut size = Size::new(length("width")?, length("height")?);
        // ffmpeg turns the picture upright, as a phone's footage needs.
        let mut side_data = stream["side_data_list"].as_array().into_iter().flatten();
        if side_data.any(|data| data["rotation"].as_i64().is_some_and(|it| it % 180 != 0)) {
            size = Size::new(size.height, size.width);
        }

        let container = report["format"]["format_name"].as_str()?;
        let is_still = container == "image2" || container.ends_with("_pipe");
        let rate = |key: &str| stream[key].as_str()?.parse().ok();
        let (fourcc, pix_fmt) = feed_format(stream["pix_fmt"].as_str()?);
        Some(Self {
            path: path.into(),
            size: shrunk(size, MAX_SIZE),
            rate: (rate("avg_frame_rate").or(rate("r_frame_rate"))).unwrap_or(Rate::USUAL),
            is_still,
            format: parse_format(fourcc).ok()?,
            pix_fmt,
            colorspace: match stream["color_space"].as_str() {
                Some("bt470bg" | "smpte170m") => v4l2_colorspace_V4L2_COLORSPACE_SMPTE170M,
                Some("bt709") => v4l2_colorspace_V4L2_COLORSPACE_REC709,
                Some("bt2020nc") => v4l2_colorspace_V4L2_COLORSPACE_BT2020,
                _ => v4l2_colorspace_V4L2_COLORSPACE_DEFAULT,
            },
            expands_name: container == "image2",
            flaw: None,
        })
    }

    /// Shrinks the footage to fit `limit`, if it is larger.
    pub fn within(self, limit: Size) -> Self {
        let size = shrunk(self.size, limit);
        Self { size, ..self }
    }

    /// Has the footage fed as RGB, which leaves a feed nothing to guess about its colours.
    pub fn in_rgb(self) -> Result<Self> {
        let (fourcc, pix_fmt) = RGB;
        Ok(Self {
            format: parse_format(fourcc)?,
            pix_fmt,
            colorspace: v4l2_colorspace_V4L2_COLORSPACE_DEFAULT,
            ..self
        })
    }

    /// Returns the format to set on a feed.
    pub fn pix_format(&self) -> v4l2_pix_format {
        v4l2_pix_format {
            width: self.size.width,
            height: self.size.height,
            pixelformat: self.format.fourcc.0,
            colorspace: self.colorspace,
            ..v4l2_pix_format::default()
        }
    }

    /// Returns the modes of a camera that shows this unscaled: the format in which it is fed, and
    /// then those of a plain webcam.
    pub fn modes(&self) -> Result<Modes> {
        let width = self.size.width.max(SMALLEST.width);
        let size = Size::new(width, self.size.height.max(SMALLEST.height));
        // An odd size rules out the formats in which pixels share their colour.
        let format = match size.is_tiled_by(self.format.step()) {
            true => self.format,
            false => parse_format("RGB3")?,
        };

        let mut modes = Modes::default();
        let rates = vec![self.rate];
        modes.add(Mode {
            format,
            size,
            rates,
        })?;
        let plain = Modes::plain(size, self.rate);
        for mode in plain.iter().filter(|mode| mode.format != format) {
            modes.add(mode.clone())?;
        }
        Ok(modes)
    }
}

/// Returns the feed's format that loses least of ffmpeg's `pix_fmt`, as a fourcc and in ffmpeg's
/// words.
fn feed_format(pix_fmt: &str) -> (&'static str, &'static str) {
    let has = |words: &[&str]| words.iter().any(|word| pix_fmt.contains(word));
    if has(&[
        "rgb", "bgr", "gbr", "pal", "gray", "ya", "mono", "bayer", "xyz",
    ]) {
        RGB
    } else if has(&["444", "440"]) {
        ("NV24", "nv24")
    } else if has(&["422", "411"]) {
        ("YUYV", "yuyv422")
    } else {
        ("YU12", "yuv420p")
    }
}

/// Returns the largest size of the same shape that is within both `size` and `limit`.
fn shrunk(size: Size, limit: Size) -> Size {
    let ratio = |limit: u32, length: u32| f64::from(limit) / f64::from(length);
    let factor = ratio(limit.width, size.width).min(ratio(limit.height, size.height));
    let scale = |length: u32| (f64::from(length) * factor.min(1.0)).round().max(1.0) as u32;
    Size::new(scale(size.width), scale(size.height))
}

/// Names `path` so that ffmpeg takes it for neither an option nor a protocol.
fn url(path: &Path) -> OsString {
    OsString::from_iter(["file:".as_ref(), path.as_os_str()])
}

/// Returns the error about a file on which ffmpeg has failed, with the `reason` that it has given.
fn undecodable(path: &Path, reason: Option<&str>) -> Error {
    let (path, reason) = (path.display(), reason.unwrap_or("it was stopped"));
    anyhow!("ffmpeg cannot decode {path} ({reason}); check that it is a whole video or still")
}
