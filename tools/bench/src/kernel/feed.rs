// SPDX-License-Identifier: GPL-2.0

//! What a fed frame costs, and how long it takes.

use super::{
    cpu, floor,
    mode::{BUFFERS, FULL_HD},
    Rig,
};
use crate::{
    figure::Figure,
    samples::{alternate, ms, Samples},
};
use rcam_tests::{
    system::{Camera, FEED, LOSSLESS},
    uapi::V4L2_BUF_FLAG_DONE,
    v4l2::{Queue, Video},
};
use std::{
    thread,
    time::{Duration, Instant},
};

/// More buffers than the feed keeps.
const FEED_BUFFERS: u32 = 6;

#[derive(Clone, Copy, Debug)]
enum Method {
    Write,
    Mmap,
    Dmabuf,
}

/// Gives the feed one frame with each call.
type Producer = Box<dyn FnMut()>;

/// Queues the buffers in turn. Filling them is the application's work, and is done only once.
fn streamer(mut queue: Queue, len: usize) -> Producer {
    queue.fill(128);
    queue.stream_on().expect("STREAMON");
    let mut turns = (0..queue.count()).cycle();
    Box::new(move || {
        let index = turns.next().expect("a buffer");
        if queue.query(index).expect("QUERYBUF").flags & V4L2_BUF_FLAG_DONE != 0 {
            queue.dequeue().expect("DQBUF");
        }
        queue.resubmit(index, len, Duration::ZERO).expect("QBUF");
    })
}

fn producer(feed: Video, method: Method, exporter: &Video) -> Producer {
    let len = FULL_HD.set(&feed);
    match method {
        Method::Write => {
            let frame = vec![128; len];
            Box::new(move || assert_eq!(feed.write(&frame), Ok(len)))
        }
        Method::Mmap => streamer(Queue::mmap(&feed, FEED_BUFFERS).expect("REQBUFS"), len),
        Method::Dmabuf => {
            FULL_HD.set(exporter);
            let exported = Queue::mmap(exporter, FEED_BUFFERS).expect("REQBUFS");
            streamer(Queue::dmabuf(&feed, &exported).expect("import"), len)
        }
    }
}

/// Feeds frames on time. Returns the system's milliseconds for each, and those until it is read.
fn play(camera: &Camera<'_>, method: Method, exporter: &Video) -> [f64; 2] {
    let mut produce = producer(camera.feed(), method, exporter);
    let video = camera.video();
    FULL_HD.set(&video);
    let queue = video.stream(BUFFERS);

    let (mut due, mut delays) = (Instant::now(), Vec::new());
    let mut frame = || {
        due += Duration::from_secs(1) / FULL_HD.rate;
        thread::sleep(due.saturating_duration_since(Instant::now()));
        let start = Instant::now();
        produce();
        let buffer = queue.take();
        delays.push(ms(start.elapsed()));
        queue.enqueue(buffer.index).expect("QBUF");
    };
    (0..FEED_BUFFERS).for_each(|_| frame());
    [cpu::per_frame(frame), Samples::from_iter(delays).median()]
}

pub fn measure(rig: &Rig<'_>) -> Vec<Figure> {
    let len = FULL_HD.set(&rig.rcam);
    let mut figures = Vec::new();

    for (method, name, target) in [
        (Method::Write, "write()", 2.3),
        (Method::Mmap, "MMAP", 1.2),
        (Method::Dmabuf, "DMABUF", 1.2),
    ] {
        // In lossless mode each frame that is read is the one that was just fed.
        let camera = Camera::new(rig.vm, &[FEED, LOSSLESS, "hold_ms=forever"]);
        let [cost, delay, floor] = alternate(|| {
            let [cost, delay] = play(&camera, method, &rig.rcam);
            [cost, delay, floor::copy(len)]
        });

        let measure = format!("CPU, {FULL_HD} fed by {name}");
        figures.push(Figure::beside(measure, "ms", &cost, ("floor", &floor)).at_most(target));
        let (measure, interval) = (format!("delay, fed by {name}"), FULL_HD.interval().into());
        figures.push(Figure::beside(measure, "ms", &delay, ("interval", &interval)).at_most(0.5));
    }
    figures
}
