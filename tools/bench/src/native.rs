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

/// The clock that leaves out the time in which other programs run.
const CPU: ClockId = ClockId::CLOCK_THREAD_CPUTIME_ID;

/// Returns the milliseconds that a call of `frame` takes on `clock`.
fn per_frame(clock: ClockId, mut frame: impl FnMut()) -> f64 {
    let now = || Duration::from(clock_gettime(clock).expect("a clock"));
    let start = now();
    (0..FRAMES).for_each(|_| frame());
    ms(now() - start) / f64::from(FRAMES)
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
