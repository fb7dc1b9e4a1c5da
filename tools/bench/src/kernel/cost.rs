// SPDX-License-Identifier: GPL-2.0

//! What a frame of the test picture costs.

use super::{
    cpu,
    meter::Target,
    mode::{recycle, Mode, FULL_HD, ULTRA_HD, VGA},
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
    cpu::per_frame(|| recycle(&queue))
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

    let mut compare = |name: String, measure: &dyn Fn(&Video) -> f64, target| {
        let [rcam, vivid] = alternate(|| both.map(measure));
        figures.push(rig.meter.compare(name, &rcam, ("vivid", &vivid), target));
    };

    let large = Target::new(0.55, 0.8);
    let small = Target {
        time: Some(1.0),
        ..Target::NONE
    };
    for (base, target) in [(VGA, small), (FULL_HD, large), (ULTRA_HD, large)] {
        for fourcc in [YUYV, NV12, RGB24].map(|format| format.fourcc) {
            let mode = Mode { fourcc, ..base };
            let name = format!("test picture, {mode}");
            compare(name, &|video| of_frame(video, mode), target);
        }
    }
    compare("QBUF and DQBUF".into(), &of_ioctls, Target::both(1.0));
    figures
}
