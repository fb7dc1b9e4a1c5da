// SPDX-License-Identifier: GPL-2.0

//! Capture through an engine that behaves as one real DMA controller or another does.

use crate::{common::*, feed::rig::*};
use nix::poll::PollFlags;
use rcam_tests::{
    image::{
        formats::{self, NV12, YUYV},
        Frame, Picture, PixelFormat,
    },
    system::{wait_for, Camera, Vm, ANY_SIZE, CONTIGUOUS, METADATA, MPLANE, PATIENCE},
    uapi::*,
    v4l2::{Format, FrameSizes, Interval, Mapping, Queue, Size, Video},
    Errno,
};
use std::{thread, time::Duration};

const INTERLEAVED_ONLY: &str = "dma_quirk=interleaved-only";
const ONE_SEGMENT: &str = "dma_quirk=one-segment";
const FEW_DESCRIPTORS: &str = "dma_quirk=few-descriptors";
const FREE_RUNNING: &str = "dma_quirk=free-running";
const EARLY_COMPLETION: &str = "dma_quirk=early-completion";
const SHIFTING_FIFO: &str = "dma_quirk=shifting-fifo";
const LENGTH_LIMIT: &str = "dma_quirk=length-limit";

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

/// The engine writes a buffer a whole interval after it has reported it.
#[test]
fn a_buffer_that_is_completed_early_is_kept_until_it_has_been_written() {
    let vm = Vm::enter();

    for settings in [&[EARLY_COMPLETION][..], &[EARLY_COMPLETION, CONTIGUOUS]] {
        let camera = Camera::new(&vm, settings);
        let video = prepare(&camera, NV12, QVGA);
        video.set_interval(Interval::fps(10)).unwrap();

        let mut queue = Queue::mmap(&video, MIN_BUFFERS).unwrap();
        queue.fill(0x55);
        queue.start().unwrap();

        // No buffer is queued again, so the last one has to be followed by the scratch buffer.
        for sequence in 0..MIN_BUFFERS {
            let frame = queue.frame(&queue.take());
            Picture::DEFAULT.check(&frame);
            assert_eq!(
                (frame.sequence(), frame.strip()),
                (Some(sequence), sequence)
            );
        }
    }
}

/// Has `fault` spoil a buffer, and checks that each later one is flagged or else aligned.
fn check_realigns(vm: &Vm, video: &Video, (fault, value): (u32, i32)) {
    let queue = video.stream(MIN_BUFFERS);
    let mut last = None;
    let mut next_is_good = || {
        assert_eq!(video.poll(PollFlags::POLLIN, PATIENCE), PollFlags::POLLIN);
        let buffer = queue.dequeue().unwrap();
        let is_good = buffer.flags & V4L2_BUF_FLAG_ERROR == 0;
        if is_good {
            // A sensor that has been restarted draws numbers that begin anew.
            let bytes = queue.contents(&buffer).concat();
            let length = buffer.planes[0].bytesused as usize;
            Picture::DEFAULT.check(&Frame::new(&video.format(), bytes[..length].to_vec()));
            assert!(last.replace(buffer.sequence) < Some(buffer.sequence));
        }
        queue.enqueue(buffer.index).unwrap();
        is_good
    };

    assert!(next_is_good());
    video.set_control(fault, value).unwrap();
    while next_is_good() {}
    video.set_control(fault, 0).unwrap();
    if fault == RCAM_CID_SIM_STALL {
        vm.expect_log(&["stalled"]);
    }
    let good = (0..4 * MIN_BUFFERS).filter(|_| next_is_good()).count();
    assert!(good >= 2 * MIN_BUFFERS as usize, "{good}");
}

#[test]
fn a_shifted_fifo_is_realigned_after_a_short_frame_an_error_or_a_stall() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[SHIFTING_FIFO]);
    let video = prepare_small(&camera);
    video.set_interval(DEFAULT_INTERVAL).unwrap();

    for fault in [
        (RCAM_CID_SIM_SHORT_FRAMES, 100),
        (RCAM_CID_SIM_DMA_ERRORS, 100),
        (RCAM_CID_SIM_STALL, 1),
    ] {
        check_realigns(&vm, &video, fault);
    }
}

#[test]
fn realigning_restarts_a_sensor_that_also_streams_for_metadata() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[SHIFTING_FIFO, METADATA]);
    let video = prepare_small(&camera);
    video.set_interval(DEFAULT_INTERVAL).unwrap();

    let lines = camera.metadata().stream(MIN_BUFFERS);
    let mut last = lines.take();
    check_realigns(&vm, &video, (RCAM_CID_SIM_SHORT_FRAMES, 100));
    for _ in 0..2 * MIN_BUFFERS {
        lines.enqueue(last.index).unwrap();
        let previous = std::mem::replace(&mut last, lines.take());
        assert!(last.sequence > previous.sequence);
    }
}

/// As with Xilinx's VDMA and the PL330, which the manual warns of.
#[test]
fn an_error_that_the_channel_hides_is_not_flagged() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["dma_quirk=no-result"]);
    let video = prepare_small(&camera);
    video.set_control(RCAM_CID_SIM_DMA_ERRORS, 100).unwrap();

    let mut queue = Queue::mmap(&video, MIN_BUFFERS).unwrap();
    queue.fill(0x55);
    queue.start().unwrap();
    assert!(queue.contents(&queue.take())[0]
        .iter()
        .all(|&byte| byte == 0x55));
}

/// The length register has 20 bits.
#[test]
fn no_frame_is_offered_that_is_too_long_for_the_channel() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[LENGTH_LIMIT]);
    let video = camera.video();

    for (format, largest) in [(YUYV, Size::new(800, 600)), (formats::GREY, HD)] {
        let fitting = SIZES.into_iter().filter(|size| size.width <= largest.width);
        let listed: Vec<_> = fitting.map(FrameSizes::Discrete).collect();
        assert_eq!(video.frame_sizes(format.fourcc), listed);

        let request = Format::new(format.fourcc, UHD);
        let tried = video.try_format(&request);
        assert_eq!(
            (tried.size, video.set_format(&request)),
            (largest, Ok(tried))
        );
        Picture::DEFAULT.check(&video.capture());
    }

    let camera = Camera::new(&vm, &[LENGTH_LIMIT, ANY_SIZE]);
    let video = camera.video();
    let [FrameSizes::Stepwise(range)] = video.frame_sizes(YUYV.fourcc)[..] else {
        panic!("no range of sizes");
    };
    let largest = set_format(&video, YUYV, Size::new(range.max_width, range.max_height));
    assert!((900 << 10..1 << 20).contains(&largest.planes[0].sizeimage));
    Picture::DEFAULT.check(&video.capture());
}

#[test]
fn a_format_whose_frames_are_all_too_long_is_not_listed() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[LENGTH_LIMIT, "sizes=1280x720", "formats=YUYV GREY"]);
    let video = camera.video();

    assert_eq!(listed(&video.formats(0, 0)), [formats::GREY.fourcc]);
    let granted = video.set_format(&Format::new(YUYV.fourcc, HD)).unwrap();
    assert_eq!((granted.fourcc, granted.size), (formats::GREY.fourcc, HD));
}
