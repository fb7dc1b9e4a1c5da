// SPDX-License-Identifier: GPL-2.0

//! What a frame of the test picture costs.

use super::{
    cpu, floor,
    mode::{Mode, FULL_HD, ULTRA_HD},
    Rig,
};
use crate::{
    figure::Figure,
    samples::{alternate, ms, Samples},
};
use nix::poll::PollFlags;
use rcam_tests::{
    image::formats::{GREY, NV12, RGB24, YUYV},
    system::PATIENCE,
    v4l2::Video,
};
use std::time::Instant;

/// vivid's smallest frame.
const TINY: Mode = Mode {
    fourcc: GREY.fourcc,
    ..Mode::yuyv(320, 180, 120)
};

/// Returns the system's milliseconds for each frame that is dequeued and queued again.
pub fn of_frame(video: &Video, mode: Mode) -> f64 {
    let queue = mode.stream(video);
    cpu::per_frame(|| drop(queue.skip()))
}

/// Returns the milliseconds that the reader spends in DQBUF and QBUF, for a frame that is ready.
fn of_ioctls(video: &Video) -> f64 {
    let queue = TINY.stream(video);
    let time = |_| {
        video.poll(PollFlags::POLLIN, PATIENCE);
        let start = Instant::now();
        let buffer = queue.dequeue().expect("DQBUF");
        queue.enqueue(buffer.index).expect("QBUF");
        ms(start.elapsed())
    };
    Samples::from_iter((0..30).map(time)).median()
}

pub fn measure(rig: &Rig<'_>) -> Vec<Figure> {
    let both = [&rig.rcam, &rig.vivid];
    let mut figures = Vec::new();

    for base in [FULL_HD, ULTRA_HD] {
        for fourcc in [YUYV, NV12, RGB24].map(|format| format.fourcc) {
            let mode = Mode { fourcc, ..base };
            let len = mode.set(&rig.rcam);
            let [rcam, vivid, floor] = alternate(|| {
                let [rcam, vivid] = both.map(|video| of_frame(video, mode));
                [rcam, vivid, floor::copy(len)]
            });
            let name = format!("CPU, {mode}");
            figures.push(Figure::beside(&name, "ms", &rcam, ("vivid", &vivid)).at_most(0.8));
            figures.push(Figure::beside(&name, "ms", &rcam, ("floor", &floor)));
        }
    }

    let [rcam, vivid] = alternate(|| both.map(|video| of_frame(video, TINY)));
    let name = format!("QBUF to DQBUF, {TINY}");
    figures.push(Figure::beside(name, "ms", &rcam, ("vivid", &vivid)).at_most(1.0));

    let [rcam, vivid] = alternate(|| both.map(of_ioctls));
    let name = "of that, within the two ioctls";
    figures.push(Figure::beside(name, "ms", &rcam, ("vivid", &vivid)));
    figures
}
