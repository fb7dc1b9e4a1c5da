// SPDX-License-Identifier: GPL-2.0

//! The memory of fed frames: who pays for it, and when it is freed.

use super::{codec::*, mjpeg::set_compressed, rig::*};
use crate::common::*;
use rcam_tests::{
    image::formats::YUYV,
    system::{wait_for, Camera, Cgroup, Program, Scratch, Vm, FEED, LOSSLESS},
    v4l2::Queue,
    Errno, Result,
};
use std::{fs, time::Duration};

const MIB: u64 = 1 << 20;
const LEN: usize = (FULL_HD.width * FULL_HD.height * 2) as usize;

/// Checks that the camera has kept exactly the first `count` frames.
#[track_caller]
fn check_kept(camera: &Camera, count: u32) {
    let video = prepare(camera, YUYV, FULL_HD);
    let reader = Reader {
        queue: video.stream(2),
        video,
    };
    reader.expect(0..count);
    reader.expect_silence(A_WHILE);
}

#[test]
fn at_its_limit_a_lossless_producer_is_told_and_each_written_frame_arrives() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, LOSSLESS, FOREVER]);
    let scratch = Scratch::new(&vm);
    let clip = Vec::from_iter((0..5).map(|number| noise(number, LEN)));
    fs::write(scratch.join("clip"), clip.concat()).unwrap();
    set_format(&camera.feed(), YUYV, FULL_HD);

    // Beside the feed's buffers and its own, dd has no room for all five frames. The half frame is
    // for its code: a last copy that only just fitted would leave it unable to run.
    let cgroup = Cgroup::limited(&vm, LEN as u64 * 19 / 2);
    let report = Program::new(&vm, "sh")
        .arg("-c")
        .arg(r#"echo $$ >"$0/cgroup.procs" && exec dd if="$1" of="$2" bs="$3""#)
        .arg(cgroup.path())
        .arg(scratch.join("clip"))
        .arg(camera.feed_path().unwrap())
        .arg(LEN.to_string())
        .try_run()
        .unwrap_err();

    assert!(report.contains("Cannot allocate memory"), "{report}");
    assert_eq!(cgroup.kills(), 0);
    let mut lines = report.lines();
    let written = lines.find_map(|line| line.strip_suffix("+0 records out")?.parse().ok());
    assert!(written > Some(0), "{report}");
    check_kept(&camera, written.unwrap());
}

#[test]
fn so_is_one_that_queues_buffers_before_or_after_streamon() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, LOSSLESS, FOREVER]);
    let feed = camera.feed();
    set_format(&feed, YUYV, FULL_HD);
    let clip = Vec::from_iter((0..3).map(|number| noise(number, LEN)));

    let queue = Queue::mmap(&feed, 3).unwrap();
    let submit = |index: u32| queue.submit(index, &clip[index as usize], Duration::ZERO);
    let with_room_for_two = |calls: &dyn Fn() -> Result<()>| {
        let cgroup = Cgroup::limited(&vm, LEN as u64 * 11 / 4);
        Cgroup::join(cgroup.path()).unwrap();
        calls()
    };

    // A STREAMON that fails has taken no frame, and can be repeated.
    (0..3).for_each(|index| drop(submit(index).unwrap()));
    assert_eq!(with_room_for_two(&|| queue.stream_on()), Err(Errno::ENOMEM));
    queue.stream_on().unwrap();
    queue.stream_off().unwrap();
    check_kept(&camera, 3);

    let third = with_room_for_two(&|| {
        queue.stream_on().unwrap();
        (0..2).for_each(|index| drop(submit(index).unwrap()));
        submit(2).map(drop)
    });
    assert_eq!(third, Err(Errno::ENOMEM));
    queue.stream_off().unwrap();
    check_kept(&camera, 2);
}

#[test]
fn a_held_frame_is_freed_when_its_hold_ends_although_nobody_looks() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let (feed, frame) = (camera.feed(), noise(0, LEN));
    set_format(&feed, YUYV, FULL_HD);

    let cgroup = Cgroup::around_this_process(&vm);
    write(&feed, &frame);
    drop(feed);
    assert!(cgroup.charge() >= LEN as u64);
    wait_for("the charge to go", || {
        (cgroup.charge() < LEN as u64 / 2).then_some(())
    });
}

/// The bytes that the kernel has mapped with `vmalloc`.
fn vmalloc_used() -> u64 {
    let text = fs::read_to_string("/proc/meminfo").unwrap();
    let line = text.lines().find_map(|it| it.strip_prefix("VmallocUsed:"));
    let kib = line.unwrap().trim_end_matches("kB").trim();
    kib.parse::<u64>().unwrap() << 10
}

#[test]
fn a_stalled_decoder_costs_the_producer_nothing_and_the_feed_64_mib_until_the_hold_ends() {
    /// `kmalloc` would take twice as much.
    const FRAME: usize = (512 << 10) + 1;
    /// More than the buffers behind `write()`.
    const SLACK: u64 = 8 * MIB;
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, WITH_CODECS]);
    let [feed, video] = [camera.feed(), camera.video()];
    set_compressed(&feed, H264, VGA);
    set_compressed(&video, H264, VGA);
    let _stalled = video.stream(MIN_BUFFERS);
    let frames = [0, 1].map(|number| {
        let mut frame = CODECS[0].frame(number);
        frame.resize(FRAME, 0xff);
        frame
    });

    let (cgroup, before) = (Cgroup::around_this_process(&vm), vmalloc_used());
    let mut most = 0;
    for number in 0..200 {
        write(&feed, &frames[usize::from(number % 10 != 0)]);
        assert!(cgroup.charge() < SLACK, "frame {number}");
        most = most.max(vmalloc_used().saturating_sub(before));
    }
    assert!((60 * MIB..64 * MIB + SLACK).contains(&most), "{most}");

    drop(feed);
    assert!(vmalloc_used() > before + SLACK);
    wait_for("the frames to go", || {
        (vmalloc_used() < before + MIB).then_some(())
    });
}
