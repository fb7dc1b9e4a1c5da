// SPDX-License-Identifier: GPL-2.0

//! The scaler beside ffmpeg's.

use super::{error, ffmpeg, footage, format, per_frame, Renderer, CPU, FRAMES, FULL_HD, HD};
use crate::{figure::Figure, samples::alternate};
use anyhow::Result;
use imaging::Picture;
use std::hint::black_box;

/// swscale's way to scale that ours is most like, and the one that is taken as right.
const PEER: &str = "bilinear";
const IDEAL: &str = "lanczos+accurate_rnd";

fn scale(flags: &str) -> String {
    let (width, height) = (HD.width, HD.height);
    format!("scale={width}:{height}:flags={flags},format=yuyv422")
}

/// Compares speed and quality, for a 1080p frame of YU12.
pub fn measure(yu12: &[u8]) -> Result<Vec<Figure>> {
    let footage = footage(b"YU12", FULL_HD);
    let picture = Picture::new(format(b"YUYV"), HD);
    let shot = Some((&footage, yu12));
    let mut renderer = Renderer::default();

    let ideal = ffmpeg::footage(&scale(IDEAL), "rawvideo")?;
    let our_error = error(renderer.draw(&picture, shot).bytes(), &ideal).into();
    let their_error = error(&ffmpeg::footage(&scale(PEER), "rawvideo")?, &ideal).into();

    let swscale = |options: &[&str], frames| {
        ffmpeg::cost(options, &scale(PEER), frames).expect("it has just worked")
    };
    let [ours, plain, simd] = alternate(|| {
        let ours = per_frame(CPU, || _ = black_box(renderer.draw(&picture, shot)));
        let plain = swscale(&["-cpuflags", "0"], 2 * FRAMES);
        [ours, plain, swscale(&[], 10 * FRAMES)]
    });

    let name = "natively, 1080p YU12 to 720p YUYV";
    let errors = ("swscale", &their_error);
    Ok(vec![
        Figure::beside(name, "ms", &ours, ("swscale without SIMD", &plain)).at_most(0.34),
        Figure::beside(name, "ms", &ours, ("swscale with SIMD", &simd)),
        Figure::beside("its error from Lanczos", "levels", &our_error, errors).at_most(1.0),
    ])
}
