// SPDX-License-Identifier: GPL-2.0

//! The scaler of `rust/imaging` beside ffmpeg's, natively and without SIMD.

use crate::{
    figure::Figure,
    native::{self, Renderer},
    samples::{alternate, ms},
};
use anyhow::{ensure, Context, Result};
use imaging::Picture;
use nix::{
    sys::resource::{getrusage, UsageWho},
    sys::time::TimeValLike,
};
use pixel::Size;
use std::{hint::black_box, iter, process::Command, time::Instant};

const FROM: Size = Size::new(1920, 1080);
const TO: Size = Size::new(1280, 720);
const FRAMES: u32 = 60;

/// One frame with both smooth and fine parts.
const FOOTAGE: &str = "mandelbrot=size=1920x1080,trim=end_frame=1,format=yuv420p";

/// The two kinds of linear scaling in swscale. The first has two taps, as ours has at this ratio.
const PEERS: [&str; 2] = ["fast_bilinear", "bilinear"];

/// The scaling that is taken as right.
const IDEAL: &str = "lanczos+accurate_rnd";

/// Has ffmpeg pass [`FOOTAGE`] through `filters`. Returns its output and its milliseconds of CPU.
fn ffmpeg(filters: &str, muxer: &str) -> Result<(Vec<u8>, f64)> {
    let used = || -> Result<f64> {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
        Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e3)
    };
    let mut command = Command::new("ffmpeg");
    command.args("-nostdin -loglevel error -cpuflags 0 -filter_threads 1 -f lavfi".split(' '));
    command.args(["-i", FOOTAGE, "-vf", filters, "-f", muxer, "-"]);

    let before = used()?;
    let output = command.output().context("cannot run ffmpeg")?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "ffmpeg failed: {complaint}");
    Ok((output.stdout, used()? - before))
}

fn scale(flags: &str) -> String {
    format!(
        "scale={}:{}:flags={flags},format=yuyv422",
        TO.width, TO.height
    )
}

/// Returns swscale's milliseconds for a frame: what scaling adds to a run without it.
fn swscale_time(flags: &str) -> Result<f64> {
    let repeat = format!("loop={}:1", FRAMES - 1);
    let (_, with) = ffmpeg(&format!("{repeat},{}", scale(flags)), "null")?;
    let (_, without) = ffmpeg(&repeat, "null")?;
    Ok((with - without) / f64::from(FRAMES))
}

/// Returns the root of the mean squared difference.
fn error(frame: &[u8], ideal: &[u8]) -> f64 {
    assert_eq!(frame.len(), ideal.len());
    let squares = iter::zip(frame, ideal).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2));
    (squares.sum::<f64>() / ideal.len() as f64).sqrt()
}

/// Compares speed and quality with each of [`PEERS`].
pub fn measure() -> Result<Vec<Figure>> {
    let (bytes, _) = ffmpeg("null", "rawvideo")?;
    let (ideal, _) = ffmpeg(&scale(IDEAL), "rawvideo")?;
    let footage = native::footage(b"YU12", FROM);
    let picture = Picture::new(native::format(b"YUYV"), TO);
    let shot = Some((&footage, &bytes[..]));

    let mut renderer = Renderer::default();
    let our_error = error(renderer.draw(&picture, shot).bytes(), &ideal).into();
    let mut figures = Vec::new();

    for peer in PEERS {
        let their_error = error(&ffmpeg(&scale(peer), "rawvideo")?.0, &ideal).into();
        let [ours, theirs] = alternate(|| {
            let start = Instant::now();
            for _ in 0..FRAMES {
                black_box(renderer.draw(&picture, shot));
            }
            let ours = ms(start.elapsed()) / f64::from(FRAMES);
            [ours, swscale_time(peer).expect("it has just worked")]
        });

        let name = "natively, 1080p YU12 to 720p YUYV";
        figures.push(Figure::beside(name, "ms", &ours, (peer, &theirs)).at_most(2.0));
        let name = "its RMS error from Lanczos";
        figures.push(Figure::beside(name, "levels", &our_error, (peer, &their_error)).at_most(1.0));
    }
    Ok(figures)
}
