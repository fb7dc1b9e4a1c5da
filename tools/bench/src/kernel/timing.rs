// SPDX-License-Identifier: GPL-2.0

//! When frames come.

use super::{
    cost,
    mode::{Mode, BUFFERS, FULL_HD, ULTRA_HD},
    Rig,
};
use crate::{
    figure::Figure,
    samples::{alternate, ms, Samples},
};
use rcam_tests::{
    system::Camera,
    uapi::V4L2_CID_HBLANK,
    v4l2::{Queue, Video},
};
use std::{thread, time::Instant};

/// Returns the milliseconds between the frames of one second, as the reader meets them.
fn intervals(video: &Video, mode: Mode) -> Vec<f64> {
    let queue = mode.stream(video);
    let arrival = |_| {
        let buffer = queue.take_any();
        let now = Instant::now();
        queue.enqueue(buffer.index).expect("QBUF");
        now
    };
    let arrivals = Vec::from_iter((0..=mode.rate).map(arrival));
    arrivals.windows(2).map(|it| ms(it[1] - it[0])).collect()
}

fn jitter(video: &Video) -> f64 {
    let intervals = intervals(video, FULL_HD);
    let errors = intervals.iter().map(|it| (it - FULL_HD.interval()).abs());
    Samples::from_iter(errors).median()
}

/// Compares the mean interval with the nominal one.
pub fn rate(video: &Video, mode: Mode) -> Figure {
    let [mean] = alternate(|| [intervals(video, mode).iter().sum::<f64>() / f64::from(mode.rate)]);
    let name = format!("interval, {mode} at {} fps", mode.rate);
    Figure::beside(name, "ms", &mean, ("nominal", &mode.interval().into())).at_most(1.02)
}

/// Returns the milliseconds from STREAMON until the first frame of `mode` has been dequeued.
pub(super) fn first_frame(video: &Video, mode: Mode) -> f64 {
    mode.set(video);
    let queue = Queue::mmap(video, BUFFERS).expect("REQBUFS");
    for index in 0..queue.count() {
        queue.enqueue(index).expect("QBUF");
    }
    let start = Instant::now();
    queue.stream_on().expect("STREAMON");
    queue.take();
    ms(start.elapsed())
}

pub fn measure(rig: &Rig<'_>) -> Vec<Figure> {
    let [rcam, vivid] = alternate(|| [&rig.rcam, &rig.vivid].map(jitter));
    let name = format!("jitter, {FULL_HD} at 30 fps");
    let mut figures = vec![Figure::beside(name, "ms", &rcam, ("vivid", &vivid)).at_most(0.15)];

    for (base, rate) in [(FULL_HD, 120), (ULTRA_HD, 30)] {
        figures.push(self::rate(&rig.rcam, Mode { rate, ..base }));
    }

    let [first, allowed] = alternate(|| {
        let drawing = cost::of_frame(&rig.rcam, FULL_HD);
        [
            first_frame(&rig.rcam, FULL_HD),
            FULL_HD.interval() + drawing,
        ]
    });
    let (name, other) = ("STREAMON to first frame", ("interval+frame", &allowed));
    figures.push(Figure::beside(name, "ms", &first, other).at_most(1.0));
    figures
}

/// With the least blanking, a line of this mode has 1000 pixels. One more makes 30 fps 29.97.
const NTSC: Mode = Mode::yuyv(840, 64, 30);

/// Returns by how many parts in a million the timestamps of a minute drift from `interval`.
fn drift(queue: &Queue, interval: f64) -> f64 {
    let lateness = |_| {
        let buffer = queue.skip();
        ms(buffer.timestamp) - f64::from(buffer.sequence) * interval
    };
    let all = Vec::from_iter((0..61 * NTSC.rate).map(lateness));
    let seconds = Vec::from_iter(all.chunks(NTSC.rate as usize));
    let [first, last] = [0, 60].map(|at| Samples::from_iter(seconds[at].iter().copied()).median());
    (last - first).abs() / (interval * f64::from(60 * NTSC.rate)) * 1e6
}

pub fn measure_drift(rig: &Rig<'_>) -> Vec<Figure> {
    let sizes = format!("sizes={:?}", NTSC.size);
    let cameras = [0, 1].map(|extra| (Camera::new(rig.vm, &[&sizes]), extra));

    thread::scope(|scope| {
        let readers = cameras.each_ref().map(|(camera, extra)| {
            let video = camera.video();
            NTSC.set(&video);
            let blanking = video.control(V4L2_CID_HBLANK).expect("G_CTRL") + extra;
            assert_eq!(video.set_control(V4L2_CID_HBLANK, blanking), Ok(blanking));

            let interval = NTSC.interval() * f64::from(1000 + extra) / 1000.0;
            let queue = video.stream(8 * BUFFERS);
            scope.spawn(move || {
                let name = format!("drift over 60 s at {:.2} fps", 1e3 / interval);
                Figure::new(name, "ppm", &drift(&queue, interval).into()).at_most(100.0)
            })
        });
        readers.map(|it| it.join().expect("a reader")).into()
    })
}
