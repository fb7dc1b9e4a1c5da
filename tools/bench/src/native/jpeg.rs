// SPDX-License-Identifier: GPL-2.0

//! The JPEG encoder beside libjpeg-turbo, without SIMD.

use super::{error, ffmpeg, footage, format, per_frame, Renderer, FULL_HD};
use crate::{figure::Figure, samples::alternate};
use anyhow::{Context, Result};
use imaging::Picture;
use nix::time::ClockId;
use pixel::Range;
use std::{env, fs, hint::black_box, path::Path, process::Command};

/// The tables and the sampling of our encoder, and its kind of transform. With `-yuv`, tjbench
/// times the compression of Y'CbCr planes apart from their making.
const TJBENCH: &str = "85 -subsamp 422 -fastdct -yuv -componly -benchtime 0.5 -warmup 0.1";

/// Has tjbench compress `picture`, to a file beside it. Returns its milliseconds for a frame.
fn tjbench(turbo: &Path, picture: &Path) -> Result<f64> {
    let mut command = Command::new(turbo.join("usr/bin/tjbench"));
    command.env("LD_LIBRARY_PATH", turbo.join("usr/lib/x86_64-linux-gnu"));
    command.env("JSIMD_FORCENONE", "1");
    let report = ffmpeg::output_of(command.arg(picture).args(TJBENCH.split(' ')))?;

    let report = String::from_utf8(report)?;
    let line = report.lines().find(|it| it.starts_with("Comp from YUV"));
    let rate = line.and_then(|it| it.split_whitespace().nth_back(1)?.parse::<f64>().ok());
    Ok(1e3 / rate.with_context(|| format!("tjbench has printed no rate: {report}"))?)
}

/// Returns the KiB of a JPEG file, and its error from the planes `ideal`.
fn size_and_error(file: &Path, ideal: &[u8]) -> Result<[f64; 2]> {
    let source = format!("movie={}", file.display());
    let planes = ffmpeg::run(&[], &source, "null", "rawvideo")?;
    Ok([
        file.metadata()?.len() as f64 / 1024.0,
        error(&planes, ideal),
    ])
}

/// Compares speed, size and quality, for a 1080p frame of YU12.
pub fn measure(yu12: &[u8], turbo: &Path) -> Result<[Figure; 3]> {
    let [ppm, their_file, our_file] = ["rcam.ppm", "rcam_422_Q85.jpg", "rcam.jpg"];
    let [ppm, their_file, our_file] =
        [ppm, their_file, our_file].map(|it| env::temp_dir().join(it));
    let rgb = "scale=flags=bilinear+accurate_rnd+full_chroma_int,format=rgb24";
    let header = format!("P6 {} {} 255\n", FULL_HD.width, FULL_HD.height);
    fs::write(
        &ppm,
        [header.into(), ffmpeg::footage(rgb, "rawvideo")?].concat(),
    )?;
    tjbench(turbo, &ppm)?;

    let footage = footage(b"YU12", FULL_HD);
    let picture = Picture {
        range: Range::Full,
        ..Picture::new(format(b"MJPG"), FULL_HD)
    };
    let shot = Some((&footage, yu12));
    let mut renderer = Renderer::default();
    fs::write(&our_file, renderer.draw(&picture, shot).bytes())?;

    let [ours, theirs] = alternate(|| {
        // tjbench goes by the wall clock.
        let ours = per_frame(ClockId::CLOCK_MONOTONIC, || {
            _ = black_box(renderer.draw(&picture, shot))
        });
        [ours, tjbench(turbo, &ppm).expect("it has just worked")]
    });

    // Each file is compared with what its encoder was given.
    let planes = "scale=flags=bilinear+accurate_rnd:out_range=full,format=yuv422p";
    let ideal = ffmpeg::footage(planes, "rawvideo")?;
    let [our_size, our_error] = size_and_error(&our_file, &ideal)?.map(Into::into);
    let ideal = ffmpeg::footage(&format!("{rgb},{planes}"), "rawvideo")?;
    let [their_size, their_error] = size_and_error(&their_file, &ideal)?.map(Into::into);

    let peer = |value| ("libjpeg-turbo", value);
    Ok([
        Figure::beside("natively, 1080p YU12 to JPEG", "ms", &ours, peer(&theirs)).at_most(1.2),
        Figure::beside("its size", "KiB", &our_size, peer(&their_size)),
        Figure::beside("its error", "levels", &our_error, peer(&their_error)),
    ])
}
