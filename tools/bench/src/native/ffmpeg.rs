// SPDX-License-Identifier: GPL-2.0

//! ffmpeg, as the source of footage and as a peer.

use anyhow::{ensure, Context, Result};
use nix::sys::{
    resource::{getrusage, UsageWho},
    time::TimeValLike,
};
use std::process::Command;

/// One frame with both smooth and fine parts.
const FOOTAGE: &str = "mandelbrot=size=1920x1080,trim=end_frame=1,format=yuv420p";

/// Runs `command`, which has to succeed, and returns its output.
pub fn output_of(command: &mut Command) -> Result<Vec<u8>> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.output().context(format!("cannot run {name}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{name} failed: {complaint}");
    Ok(output.stdout)
}

/// Has ffmpeg pass the lavfi graph `source` through `filters`, on one thread.
pub fn run(options: &[&str], source: &str, filters: &str, muxer: &str) -> Result<Vec<u8>> {
    let mut command = Command::new("ffmpeg");
    command.args(options);
    command.args("-nostdin -loglevel error -filter_threads 1 -f lavfi".split(' '));
    output_of(command.args(["-i", source, "-vf", filters, "-f", muxer, "-"]))
}

/// Returns the footage after `filters`, made without SIMD so that it is the same everywhere.
pub fn footage(filters: &str, muxer: &str) -> Result<Vec<u8>> {
    run(&["-cpuflags", "0"], FOOTAGE, filters, muxer)
}

/// Returns the milliseconds of CPU that `filters` add for each of `frames` frames of the footage.
pub fn cost(options: &[&str], filters: &str, frames: u32) -> Result<f64> {
    let used = || -> Result<f64> {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
        Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e3)
    };
    let time = |filters: &str| -> Result<f64> {
        let before = used()?;
        let filters = format!("loop={}:1,{filters}", frames - 1);
        run(options, FOOTAGE, &filters, "null")?;
        Ok(used()? - before)
    };
    Ok((time(filters)? - time("null")?) / f64::from(frames))
}
