// SPDX-License-Identifier: GPL-2.0

//! The fuzzer's main loop: cameras of every kind, and on each a few programs.

use super::{
    check_fresh_camera,
    program::{self, Program},
    progress::frame_in,
    recipes,
    requests::Node,
    runner::{Bench, Runner},
    value::SIZES,
    vocabulary::QUIRKS,
};
use crate::{effort, tiny};
use fastrand::Rng;
use rcam_tests::{
    image::formats,
    system::{
        dmabuf_totals, wait_for, Camera, Vm, ANY_SIZE, CONTIGUOUS, FEED, FOLLOW_PRODUCER, IO_MC,
        LOSSLESS, METADATA, MPLANE, SUBDEV_INTERVALS, WEBCAM,
    },
    uapi::*,
    v4l2::Queue,
};

const COMPRESSED: &str = "formats=MJPG JPEG YUYV NV12 RGB3 H264 HEVC";

/// The kinds of camera, which take turns.
const KINDS: [&[&str]; 10] = [
    &[FEED, ANY_SIZE, SUBDEV_INTERVALS],
    &[FEED, MPLANE],
    &[FEED, MPLANE, CONTIGUOUS],
    &[FEED, IO_MC, SUBDEV_INTERVALS, METADATA],
    &[FEED, LOSSLESS, METADATA],
    &[FEED, CONTIGUOUS, METADATA],
    &[FEED, COMPRESSED],
    &[METADATA],
    &[FEED, WEBCAM],
    &[
        FEED,
        FOLLOW_PRODUCER,
        "feed_encoding=auto",
        "modes=YUYV NV12 MJPG 64x48 120 30",
    ],
];

/// Chooses the settings of a camera, which do not contradict each other.
fn settings(round: usize, rng: &mut Rng) -> Vec<String> {
    let mut chosen = KINDS[round % KINDS.len()].to_vec();
    if chosen.contains(&FOLLOW_PRODUCER) {
        // Most other settings cannot go with that one.
        return chosen.into_iter().map(String::from).collect();
    }
    for extra in [MPLANE, ANY_SIZE, IO_MC, SUBDEV_INTERVALS, METADATA] {
        if round >= KINDS.len() && !chosen.contains(&extra) && rng.u8(..5) == 0 {
            chosen.push(extra);
        }
    }

    let quirk = *rng.choice(QUIRKS).unwrap();
    let has_any = |settings: &[&str]| settings.iter().any(|it| chosen.contains(it));
    let clashes = match quirk {
        "interleaved-only" | "no-result" | "shifting-fifo" => chosen.contains(&COMPRESSED),
        "free-running" => has_any(&[LOSSLESS, METADATA]),
        "early-completion" => has_any(&[LOSSLESS, METADATA, COMPRESSED]),
        // These quirks rule out separate planes, and a brief run has few cameras that offer them.
        "one-at-a-time" | "length-limit" => chosen.contains(&MPLANE) && round < KINDS.len(),
        _ => false,
    };
    let mut settings: Vec<_> = chosen.iter().map(|&it| it.to_owned()).collect();
    if !clashes && rng.bool() {
        settings.push(format!("dma_quirk={quirk}"));
    }
    // With all formats, negotiating one takes several times as long.
    if !chosen.contains(&COMPRESSED) && round % 7 != 1 {
        let mut few = rng.choose_multiple(formats::SINGLE_PLANAR, 4);
        if chosen.contains(&MPLANE) {
            few.truncate(2);
            few.extend(rng.choose_multiple(formats::MULTI_PLANAR, 2));
        }
        let names: Vec<_> = few.iter().map(|it| format!("{:?}", it.fourcc)).collect();
        settings.push(format!("formats=YUYV,{}", names.join(",")));
    }
    if !chosen.contains(&ANY_SIZE) {
        let sizes = SIZES.map(|(width, height)| format!("{width}x{height}"));
        settings.push(format!("sizes={}", sizes.join(",")));
    }
    let hold = rng.choice(["0", "0", "10", "1000", "forever"]).unwrap();
    settings.push(format!("hold_ms={hold}"));
    settings
}

fn can_share(settings: &[String]) -> bool {
    let has = |setting| settings.iter().any(|it| it == setting);
    has(FEED) && !has(LOSSLESS)
}

/// Streams from a second camera on the feed of `first`.
fn watch<'vm>(vm: &'vm Vm, first: &Camera) -> (Camera<'vm>, Queue) {
    let second = Camera::new(vm, &[tiny::ONE_SIZE, "formats=YUYV", &first.as_source()]);
    let queue = tiny::prepare(second.video()).stream(4);
    (second, queue)
}

/// Passes over the flagged buffers that compressed footage has left, and those of its hold.
fn skip_flagged(queue: &Queue) {
    let is_good = || {
        let buffer = queue.dequeue().unwrap();
        queue.enqueue(buffer.index).unwrap();
        buffer.flags & V4L2_BUF_FLAG_ERROR == 0
    };
    (0..queue.count()).for_each(|_| _ = is_good());
    wait_for("a good frame", || is_good().then_some(()));
}

#[test]
fn no_sequence_of_calls_harms_a_camera() {
    let (target, programs_per_camera) = effort::amount((7_000, 3), (1_000_000, 40));
    let mut rng = effort::rng();
    let mut bench = Bench::new(&mut rng);
    // The programs that have reached something new.
    let mut corpus: Vec<Program> = Vec::new();
    let mut first_edges = None;
    let dmabufs = dmabuf_totals();

    // Some goals depend on timing, so a run that has missed one goes on for a while.
    let is_done = |bench: &Bench| match bench.progress.ioctls {
        count if count < target => false,
        count => count >= target + 40_000 || bench.progress.missing().is_empty(),
    };
    for round in 0.. {
        if round >= KINDS.len() && is_done(&bench) {
            break;
        }
        // Each camera has the kernel's log to itself.
        let vm = Vm::enter();
        let settings = settings(round, &mut rng);
        let with_faults = round % 3 == 2;
        let remark = format!("camera {round}: {settings:?}, faults: {with_faults}");
        bench.trace.remark(&remark);

        let camera = Camera::new(&vm, &Vec::from_iter(settings.iter().map(String::as_str)));
        let slow_dma = settings.iter().any(|it| it == "dma_quirk=slow-to-stop");
        let watcher = (round % 2 == 1 && can_share(&settings)).then(|| watch(&vm, &camera));
        let follows = settings.iter().any(|it| it == FOLLOW_PRODUCER);
        let mut runner =
            Runner::new(&vm, &mut bench, &camera, slow_dma, with_faults).following(follows);
        runner.run(&recipes::tour(&mut rng));
        for _ in 0..programs_per_camera {
            // What coverage decides must not shift the choices that come after it.
            let rng = &mut rng.fork();
            let program = match (rng.bool(), rng.choice(&corpus), rng.choice(&corpus)) {
                (true, Some(parent), Some(other)) => program::mutate(parent, other, rng),
                _ => program::generate(rng),
            };
            if runner.run(&program) {
                corpus.push(program);
            }
        }
        if let Some((_second, queue)) = watcher {
            if runner.provoked.compressed_footage {
                skip_flagged(&queue);
            }
            // Nothing that was done to its feed has stopped the second camera.
            queue.fresh_frame();
        }
        runner.finish();
        drop(camera);
        // kmemleak cannot see a lost DMABUF, which stays on the kernel's list.
        wait_for("every DMABUF to go", || {
            (dmabuf_totals() == dmabufs).then_some(())
        });
        bench.progress.collect();
        first_edges.get_or_insert(bench.progress.edges);
        effort::so_far("fuzzed ioctls", bench.progress.ioctls);
    }

    let progress = &bench.progress;
    let memories = [V4L2_MEMORY_MMAP, V4L2_MEMORY_USERPTR, V4L2_MEMORY_DMABUF];
    let frames = memories.map(|memory| progress.successes(Node::Video, frame_in(memory)));
    let streams = progress.successes(Node::Video, "VIDIOC_STREAMON");
    effort::figure("fuzzed ioctls", progress.ioctls);
    effort::figure("of them a STREAMON that succeeded on a camera", streams);
    effort::figure("of them a DQBUF that gave a frame", frames.iter().sum());
    effort::figure("edges of the drivers reached", progress.edges);
    effort::figure("programs kept for reaching more", corpus.len() as u64);

    bench.trace.next_program();
    assert_eq!(progress.missing(), [], "these have never succeeded");
    assert!(first_edges > Some(0), "the modules are not instrumented");
    assert!(Some(progress.edges) > first_edges, "coverage has not grown");
    check_fresh_camera();
}
