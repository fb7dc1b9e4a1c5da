// SPDX-License-Identifier: GPL-2.0

//! The faults that controls bring about: what an application sees, and that the next stream works.

use crate::common::*;
use nix::poll::PollFlags;
use rcam_tests::{
    image::{formats::YUYV, Frame, Pattern, Picture},
    system::{wait_for, Camera, Part, Task, Vm, PATIENCE},
    uapi::*,
    v4l2::{Buffer, Format, Queue, Video},
    Errno,
};
use std::time::Duration;

/// The frames that a test looks at. With a buffer for each, a slow reader loses none.
const FRAMES: u32 = 32;
const IMAGE: usize = (QVGA.width * QVGA.height * 2) as usize;

/// Sets controls.
#[track_caller]
fn set(video: &Video, controls: &[(u32, i32)]) {
    for &(id, value) in controls {
        assert_eq!(video.set_control(id, value), Ok(value), "{id:#x}");
    }
}

/// Waits for a buffer, good or bad.
#[track_caller]
fn next(video: &Video, queue: &Queue) -> Buffer {
    assert_eq!(video.poll(PollFlags::POLLIN, PATIENCE), PollFlags::POLLIN);
    queue.dequeue().unwrap()
}

fn is_flagged(buffer: &Buffer) -> bool {
    buffer.flags & V4L2_BUF_FLAG_ERROR != 0
}

/// Streams until `count` buffers are back, and returns them with all their bytes.
#[track_caller]
fn record(video: &Video, count: u32) -> Vec<(Buffer, Vec<u8>)> {
    let mut queue = Queue::mmap(video, count).unwrap();
    queue.fill(0x55);
    queue.start().unwrap();
    let take = |_| {
        let buffer = next(video, &queue);
        let bytes = queue.contents(&buffer).concat();
        (buffer, bytes)
    };
    (0..count).map(take).collect()
}

fn sequences(video: &Video, count: u32) -> Vec<u32> {
    let buffers = record(video, count);
    buffers.iter().map(|(buffer, _)| buffer.sequence).collect()
}

/// Turns `fault` off, and checks that a stream is whole again.
#[track_caller]
fn check_recovers(video: &Video, fault: u32) {
    set(video, &[(fault, 0), (V4L2_CID_TEST_PATTERN, 0)]);
    set_format(video, YUYV, QVGA);
    let queue = video.stream(MIN_BUFFERS);
    for sequence in 0..MIN_BUFFERS {
        let frame = queue.frame(&queue.take());
        assert_eq!(frame.sequence(), Some(sequence));
        Picture::DEFAULT.check(&frame);
    }
}

/// Fails unless about half of [`FRAMES`] were hit.
#[track_caller]
fn check_half(hit: usize) {
    assert!((8..=24).contains(&hit), "{hit} of {FRAMES}");
}

#[test]
fn dropped_frames_leave_gaps_that_the_seed_decides() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let arrivals = |seed, percent| {
        let controls = [
            (RCAM_CID_SIM_FAULT_SEED, seed),
            (RCAM_CID_SIM_DROPPED_FRAMES, percent),
        ];
        set(&video, &controls);
        let mut arrived = sequences(&video, FRAMES);
        arrived.retain(|&sequence| sequence < FRAMES);
        arrived
    };

    let first = arrivals(7, 50);
    check_half(first.len());
    assert_eq!(arrivals(7, 50), first);
    assert_ne!(arrivals(8, 50), first);

    let more = arrivals(7, 20);
    assert!(more.len() > first.len() && first.iter().all(|it| more.contains(it)));
    check_recovers(&video, RCAM_CID_SIM_DROPPED_FRAMES);
}

#[test]
fn corrupt_frames_have_noise_and_no_flag() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(&video, &[(V4L2_CID_TEST_PATTERN, Pattern::Bars as i32)]);

    // The caption, further down, differs from run to run.
    let upper = |bytes: &[u8]| bytes[..IMAGE * 13 / 16].to_vec();
    let clean = upper(&record(&video, MIN_BUFFERS)[0].1);
    set(&video, &[(RCAM_CID_SIM_CORRUPT_FRAMES, 50)]);
    let run = || -> Vec<_> {
        let frames = record(&video, FRAMES).into_iter();
        frames
            .inspect(|(buffer, _)| assert!(!is_flagged(buffer)))
            .inspect(|(buffer, _)| assert_eq!(buffer.planes[0].bytesused as usize, IMAGE))
            .map(|(_, bytes)| upper(&bytes))
            .collect()
    };

    let frames = run();
    let mut hit = 0;
    for frame in frames.iter().filter(|&frame| *frame != clean) {
        let wrong = frame.iter().zip(&clean).filter(|(a, b)| a != b).count();
        assert!((IMAGE / 17..=IMAGE / 16).contains(&wrong), "{wrong}");
        hit += 1;
    }
    check_half(hit);
    assert!(run() == frames, "the noise differs between runs");
    check_recovers(&video, RCAM_CID_SIM_CORRUPT_FRAMES);
}

#[test]
fn short_frames_are_flagged_and_say_where_they_end() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(&video, &[(RCAM_CID_SIM_SHORT_FRAMES, 50)]);

    let mut hit = 0;
    for (buffer, bytes) in record(&video, FRAMES) {
        let used = buffer.planes[0].bytesused as usize;
        if is_flagged(&buffer) {
            assert!((IMAGE / 4..IMAGE * 3 / 4).contains(&used), "{used}");
            assert!(!bytes[..used].contains(&0) && bytes[used..IMAGE].iter().all(|&it| it == 0));
            hit += 1;
        } else {
            assert_eq!(used, IMAGE);
        }
    }
    check_half(hit);
    check_recovers(&video, RCAM_CID_SIM_SHORT_FRAMES);
}

#[test]
fn a_short_compressed_frame_lacks_its_end_and_a_flag() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["formats=YUYV MJPG"]);
    let video = prepare_small(&camera);
    video.set_format(&Format::new(MJPG, QVGA)).unwrap();
    let capture = |percent| {
        set(&video, &[(RCAM_CID_SIM_SHORT_FRAMES, percent)]);
        video.stream(MIN_BUFFERS).next_compressed()
    };

    let (whole, short) = (capture(0), capture(100));
    assert!(whole.ends_with(&[0xff, 0xd9]) && !short.ends_with(&[0xff, 0xd9]));
    assert!(short.starts_with(&[0xff, 0xd8]) && short.len() < whole.len());
    check_recovers(&video, RCAM_CID_SIM_SHORT_FRAMES);
}

#[test]
fn dma_errors_flag_buffers_and_leave_them_as_they_were() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(&video, &[(RCAM_CID_SIM_DMA_ERRORS, 50)]);

    let mut hit = 0;
    for (sequence, (buffer, bytes)) in (0..).zip(record(&video, FRAMES)) {
        assert_eq!(buffer.sequence, sequence);
        if is_flagged(&buffer) {
            assert!(bytes.iter().all(|&byte| byte == 0x55));
            hit += 1;
        } else {
            let frame = Frame::new(&video.format(), bytes[..IMAGE].to_vec());
            assert_eq!(frame.strip(), sequence);
        }
    }
    check_half(hit);
    check_recovers(&video, RCAM_CID_SIM_DMA_ERRORS);
}

#[test]
fn late_frames_keep_their_numbers() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(
        &video,
        &[
            (RCAM_CID_SIM_LATE_FRAMES, 100),
            (RCAM_CID_SIM_LATENESS, 300),
        ],
    );

    for pair in record(&video, MIN_BUFFERS).windows(2) {
        let (before, after) = (&pair[0].0, &pair[1].0);
        assert_eq!(after.sequence, before.sequence + 1);
        assert!(after.timestamp - before.timestamp >= Duration::from_millis(300));
        assert!(!is_flagged(after));
    }
    check_recovers(&video, RCAM_CID_SIM_LATE_FRAMES);
}

#[test]
fn a_stall_returns_the_buffers_and_then_fails_the_stream() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(&video, &[(RCAM_CID_SIM_STALL, 1)]);

    let queue = video.stream(MIN_BUFFERS);
    let buffers: Vec<_> = (0..MIN_BUFFERS).map(|_| next(&video, &queue)).collect();
    assert!(buffers.iter().all(is_flagged));
    vm.expect_log(&[&camera.name(Part::Capture), "stalled"]);

    queue.enqueue(0).unwrap();
    wait_for("the second stall", || {
        (video.poll(PollFlags::POLLIN, PATIENCE) == PollFlags::POLLERR).then_some(())
    });
    assert_eq!(queue.dequeue().map(drop), Err(Errno::EIO));
    vm.expect_log(&["stalled"]);

    drop(queue);
    check_recovers(&video, RCAM_CID_SIM_STALL);
}

#[test]
fn a_stream_goes_on_when_its_stall_ends() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(&video, &[(RCAM_CID_SIM_STALL, 1)]);

    let queue = video.stream(MIN_BUFFERS);
    assert!(video
        .poll(PollFlags::POLLIN, Duration::from_millis(300))
        .is_empty());
    set(&video, &[(RCAM_CID_SIM_STALL, 0)]);
    assert_eq!(queue.next_frame().strip(), 0);
}

#[test]
fn a_refused_start_leaves_the_buffers_queued() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(&video, &[(RCAM_CID_SIM_REFUSE_START, 1)]);
    assert_eq!(video.read(IMAGE).map(drop), Err(Errno::EIO));

    let queue = Queue::mmap(&video, MIN_BUFFERS).unwrap();
    assert_eq!(queue.start(), Err(Errno::EIO));
    for index in 0..MIN_BUFFERS {
        assert_ne!(queue.query(index).unwrap().flags & V4L2_BUF_FLAG_QUEUED, 0);
    }

    set(&video, &[(RCAM_CID_SIM_REFUSE_START, 0)]);
    queue.stream_on().unwrap();
    Picture::DEFAULT.check(&queue.next_frame());
}

#[test]
fn the_sequence_wraps() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(&video, &[(RCAM_CID_SIM_WRAP_AFTER, 2)]);

    let queue = video.stream(MIN_BUFFERS);
    for sequence in [u32::MAX - 1, u32::MAX, 0, 1] {
        let frame = queue.frame(&queue.take());
        assert_eq!(
            (frame.sequence(), frame.strip()),
            (Some(sequence), sequence)
        );
    }
    drop(queue);
    check_recovers(&video, RCAM_CID_SIM_WRAP_AFTER);
}

#[test]
fn an_unplugged_sensor_wakes_its_reader_and_comes_back() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let path = camera.video_path();
    set(
        &video,
        &[
            (RCAM_CID_SIM_UNPLUG_AFTER, 5),
            (RCAM_CID_SIM_REPLUG_DELAY, 100),
        ],
    );

    let queue = video.stream(FRAMES);
    let reader = Task::spawn(move || (0..=5).find_map(|_| queue.dequeue().err()));
    assert_eq!(reader.finish(), Some(Errno::ENODEV));
    assert_eq!(video.capability().map(drop), Err(Errno::ENODEV));

    wait_for("the camera to return", || {
        let is_back = camera
            .video_path()
            .is_some_and(|new| new.exists() && Some(new) != path);
        is_back.then_some(())
    });
    assert_eq!(camera.video().control(RCAM_CID_SIM_UNPLUG_AFTER), Ok(0));
    check_works(&camera);
}

#[test]
fn a_camera_can_be_removed_while_its_sensor_is_away() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    set(&video, &[(RCAM_CID_SIM_REPLUG_DELAY, 60_000)]);

    let queue = video.stream(MIN_BUFFERS);
    queue.skip();
    set(&video, &[(RCAM_CID_SIM_UNPLUG_AFTER, 1)]);
    wait_for("the sensor to go", || {
        camera.driver(Part::Sensor).is_none().then_some(())
    });

    drop(camera);
    check_works(&Camera::new(&vm, &[]));
}
