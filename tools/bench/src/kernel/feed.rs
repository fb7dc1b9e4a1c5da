// SPDX-License-Identifier: GPL-2.0

//! What a fed frame costs, and how long it takes.

use super::{
    cpu,
    meter::Target,
    mode::{recycle, BUFFERS, FULL_HD},
    Rig,
};
use crate::{
    figure::Figure,
    samples::{alternate, ms, Samples},
};
use nix::poll::PollFlags;
use rcam_tests::{
    system::{Camera, Module, FEED},
    uapi::V4L2_BUF_FLAG_DONE,
    v4l2::{Queue, Video},
};
use std::{
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

/// The node of v4l2loopback, and what makes that an output until it has a producer.
const LOOPBACK: &str = "/dev/video101";
const LOOPBACK_PARAMETERS: &[&str] = &["video_nr=101", "exclusive_caps=1", "max_buffers=4"];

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

/// Feeds frames on time to the readers of `nodes`. Returns the system's milliseconds for each
/// frame, and those until all have it.
fn play(mut produce: Producer, nodes: &[PathBuf]) -> [f64; 2] {
    produce();
    let start_reader = |node: &PathBuf| {
        let video = Video::open(node);
        FULL_HD.set(&video);
        (video.stream(BUFFERS), video)
    };
    let readers = Vec::from_iter(nodes.iter().map(start_reader));

    let mut due = Instant::now();
    let mut wait = || {
        due += Duration::from_secs(1) / FULL_HD.rate;
        thread::sleep(due.saturating_duration_since(Instant::now()));
    };
    // After this no reader has a frame waiting, so each gets the one that has just been fed.
    for _ in 0..FEED_BUFFERS {
        produce();
        wait();
        for (queue, video) in &readers {
            while video.poll(PollFlags::POLLIN, Duration::ZERO) == PollFlags::POLLIN {
                recycle(queue);
            }
        }
    }

    let mut delays = Vec::new();
    let cost = cpu::per_frame(|| {
        wait();
        let start = Instant::now();
        produce();
        let buffers = Vec::from_iter(readers.iter().map(|(queue, _)| queue.take()));
        delays.push(ms(start.elapsed()));
        for ((queue, _), buffer) in readers.iter().zip(buffers) {
            queue.enqueue(buffer.index).expect("QBUF");
        }
    });
    [cost, Samples::from_iter(delays).median()]
}

/// Makes `count` cameras on one feed, and plays through them.
fn play_rcam(rig: &Rig<'_>, method: Method, count: usize) -> [f64; 2] {
    let owner = Camera::new(rig.vm, &[FEED]);
    let others = Vec::from_iter((1..count).map(|_| Camera::new(rig.vm, &[&owner.as_source()])));
    let nodes = others.iter().chain([&owner]).flat_map(Camera::video_path);
    let produce = producer(owner.feed(), method, &rig.rcam);
    play(produce, &Vec::from_iter(nodes))
}

/// Plays through v4l2loopback. Its delay is one copy of the frame, and next to nothing else.
fn play_loopback(rig: &Rig<'_>) -> [f64; 2] {
    let produce = producer(Video::open(Path::new(LOOPBACK)), Method::Write, &rig.rcam);
    play(produce, &[LOOPBACK.into()])
}

pub fn measure(rig: &Rig<'_>) -> Vec<Figure> {
    let _module = Module::insert(rig.vm, "v4l2loopback", rig.loopback, LOOPBACK_PARAMETERS);
    let [cost, delay, their_cost, copy, mmap, dmabuf, shared, copies] = alternate(|| {
        let [cost, delay] = play_rcam(rig, Method::Write, 1);
        let [their_cost, copy] = play_loopback(rig);
        let [mmap, dmabuf, shared] = [(Method::Mmap, 1), (Method::Dmabuf, 1), (Method::Mmap, 4)]
            .map(|(method, cameras)| play_rcam(rig, method, cameras)[0]);
        let copies = 4.0 * copy;
        [cost, delay, their_cost, copy, mmap, dmabuf, shared, copies]
    });

    let in_time = Target {
        time: Some(1.6),
        ..Target::NONE
    };
    let compare = |name, ours, other, target| rig.meter.compare(name, ours, other, target);
    let (peer, one, four) = ("v4l2loopback", ("a copy", &copy), ("4 copies", &copies));
    vec![
        compare(
            "written frame",
            &cost,
            (peer, &their_cost),
            Target::new(2.2, 1.6),
        ),
        compare("its delay", &delay, (peer, &copy), in_time),
        compare("frame fed by MMAP", &mmap, one, Target::both(1.2)),
        compare("frame fed by DMABUF", &dmabuf, one, Target::both(1.2)),
        compare("by MMAP to 4 cameras", &shared, four, Target::both(1.15)),
    ]
}
