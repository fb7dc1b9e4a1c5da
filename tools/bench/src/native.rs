// SPDX-License-Identifier: GPL-2.0

//! The figures of `rust/imaging` on this processor.

mod controls;
mod ffmpeg;
mod jpeg;
mod renderer;
mod scaler;

pub use renderer::{footage, format, frame_len, Renderer};

use crate::{figure::Figure, samples::ms};
use anyhow::Result;
use nix::time::{clock_gettime, ClockId};
use pixel::Size;
use std::{path::Path, time::Duration};

const FULL_HD: Size = Size::new(1920, 1080);
const HD: Size = Size::new(1280, 720);

/// How many frames one measurement spans.
const FRAMES: u32 = 30;

/// Returns the milliseconds of CPU that a call of `frame` takes.
fn per_frame(mut frame: impl FnMut()) -> f64 {
    let used = || Duration::from(clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).expect("a clock"));
    let start = used();
    (0..FRAMES).for_each(|_| frame());
    ms(used() - start) / f64::from(FRAMES)
}

/// Returns the root of the mean squared difference.
fn error(frame: &[u8], ideal: &[u8]) -> f64 {
    assert_eq!(frame.len(), ideal.len());
    let differences = frame.iter().zip(ideal).map(|(&a, &b)| a.abs_diff(b));
    let squares = differences.map(|it| f64::from(it).powi(2));
    (squares.sum::<f64>() / ideal.len() as f64).sqrt()
}

/// Takes all figures. The packages of libjpeg-turbo are unpacked in `turbo`.
pub fn measure(turbo: &Path) -> Result<Vec<Figure>> {
    let yu12 = ffmpeg::footage("null", "rawvideo")?;
    let mut figures = scaler::measure(&yu12)?;
    figures.extend(controls::measure(&yu12));
    figures.extend(jpeg::measure(&yu12, turbo)?);
    Ok(figures)
}
