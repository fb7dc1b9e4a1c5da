// SPDX-License-Identifier: GPL-2.0

//! Capture through an engine that behaves as one real DMA controller or another does.

use crate::{common::*, feed::rig::*};
use nix::poll::PollFlags;
use rcam_tests::{
    image::{
        formats::{self, NV12, YUYV},
        Picture, PixelFormat,
    },
    system::{wait_for, Camera, Vm, CONTIGUOUS, MPLANE},
    v4l2::{Format, Interval, Mapping, Queue},
    Errno,
};
use std::{thread, time::Duration};

const INTERLEAVED_ONLY: &str = "dma_quirk=interleaved-only";
const ONE_SEGMENT: &str = "dma_quirk=one-segment";
const FEW_DESCRIPTORS: &str = "dma_quirk=few-descriptors";
const FREE_RUNNING: &str = "dma_quirk=free-running";

/// A packed, a planar and a multi-planar format.
const FORMATS: [PixelFormat; 3] = [YUYV, NV12, formats::MULTI_PLANAR[0]];

/// Streams twice in each of `formats`, reusing every buffer.
fn check_capture(settings: &[&str], formats: &[PixelFormat]) {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[settings, &[MPLANE]].concat());

    for &format in formats {
        let queue = Queue::mmap(&prepare(&camera, format, QVGA), MIN_BUFFERS).unwrap();
        for _ in 0..2 {
            queue.start().unwrap();
            let mut previous = None;
            for _ in 0..3 * MIN_BUFFERS {
                let buffer = queue.take();
                Picture::DEFAULT.check(&queue.frame(&buffer));
                assert!(previous.replace(buffer.sequence) < Some(buffer.sequence));
                queue.enqueue(buffer.index).unwrap();
            }
            queue.stream_off().unwrap();
        }
    }
}

#[test]
fn interleaved_only() {
    check_capture(&[INTERLEAVED_ONLY], &FORMATS);
}

#[test]
fn one_segment() {
    check_capture(&[ONE_SEGMENT], &FORMATS);
}

#[test]
fn one_segment_at_a_time() {
    check_capture(&["dma_quirk=one-at-a-time"], &[YUYV, NV12]);
}

/// There are fewer descriptors than buffers.
#[test]
fn a_refused_buffer_waits_for_a_descriptor() {
    check_capture(&[FEW_DESCRIPTORS], &FORMATS);
}

#[test]
fn no_result() {
    check_capture(&["dma_quirk=no-result"], &FORMATS);
}

#[test]
fn callback_inside_issue_pending() {
    check_capture(&["dma_quirk=callback-in-issue"], &FORMATS);
}

#[test]
fn the_channel_decides_on_memory_and_padding() {
    let vm = Vm::enter();

    for (quirk, stride) in [(INTERLEAVED_ONLY, 1024), (ONE_SEGMENT, 640)] {
        let camera = Camera::new(&vm, &[quirk]);
        let video = camera.video();
        let request = Format::new(YUYV.fourcc, QVGA).with_stride(1024);

        assert_eq!(
            video.set_format(&request).unwrap().planes[0].bytesperline,
            stride
        );
        assert_eq!(
            Queue::userptr(&video, MIN_BUFFERS).err(),
            Some(Errno::EINVAL)
        );
        Picture::DEFAULT.check(&video.capture());
    }
}

/// This sensor announces no frames, so only the scratch buffer can account for the lost ones.
#[test]
fn a_free_running_writer_counts_the_frames_that_found_no_buffer() {
    let vm = Vm::enter();

    for settings in [&[FREE_RUNNING][..], &[FREE_RUNNING, CONTIGUOUS]] {
        let camera = Camera::new(&vm, settings);
        let video = prepare(&camera, NV12, QVGA);

        // The driver has one interval in which to add a scratch transfer, so make that long.
        video.set_interval(Interval::fps(5)).unwrap();
        let queue = video.stream(MIN_BUFFERS);
        let [.., mut last] = [(); MIN_BUFFERS as usize].map(|()| queue.take());

        let gap = (0..10).any(|_| {
            thread::sleep(Duration::from_millis(600));
            queue.enqueue(last.index).unwrap();
            let previous = std::mem::replace(&mut last, queue.take());
            last.sequence > previous.sequence + 3
        });
        assert!(gap, "no frame went to the scratch buffer");
        Picture::DEFAULT.check(&queue.frame(&last));
    }
}

/// Two planes of the second frame cannot both have a descriptor, and one cannot be given back.
#[test]
fn a_frame_that_the_channel_takes_only_in_part_waits_for_the_rest() {
    check_capture(&[FEW_DESCRIPTORS, CONTIGUOUS], &FORMATS);
}

/// A transfer that outlived STREAMOFF would take a frame of the next stream into an old buffer.
#[test]
fn buffers_are_not_released_until_a_slow_channel_has_stopped() {
    const MARKER: u8 = 0x5a;
    const COMPLAINT: &[&str] = &["DMA channel would not stop"];

    let vm = Vm::enter();
    // This sensor sends only what is fed, so the engine has transfers whenever a stream stops.
    let camera = fed_camera(&vm, &[EXACT, &["dma_quirk=slow-to-stop"]].concat());
    let mut producer = Producer::new(&vm, &camera, Method::Write);

    let reader = Reader::start(&camera);
    producer.send(0);
    reader.expect(0..1);
    reader.queue.stream_off().unwrap();
    vm.expect_log(COMPLAINT);

    let map = |index| reader.queue.map(index).unwrap();
    let mut old: Vec<_> = (0..reader.queue.count()).flat_map(map).collect();
    old.iter_mut().for_each(|mapping| mapping.fill(MARKER));
    drop(reader);

    let reader = Reader::start(&camera);
    let untouched = vec![MARKER; numbered(0).len()];
    for number in 1..=2 * MIN_BUFFERS {
        producer.send(number);
        wait_for("a frame", || {
            let is_intact = |mapping: &Mapping| mapping.read(untouched.len()) == untouched;
            assert!(old.iter().all(is_intact), "a released buffer was written");
            let happened = reader.video.poll(PollFlags::POLLIN, Duration::ZERO);
            (!happened.is_empty()).then_some(())
        });
        assert_eq!(reader.next(), Seen::Fed(number));
    }
    drop(reader);
    vm.expect_log(COMPLAINT);
}
