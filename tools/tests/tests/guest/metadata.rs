// SPDX-License-Identifier: GPL-2.0

//! The node for the sensor's embedded data.

use crate::{
    common::*,
    compliance::{check_node, check_verdict},
    hotplug::bind_and_wait,
};
use rcam_tests::{
    image::{
        formats::{RGB24, YUYV},
        Picture,
    },
    system::{Camera, Item, Part, Program, Vm, IO_MC, METADATA},
    uapi::*,
    v4l2::{Format, Fourcc, Interval, PlaneFormat, Queue, Size},
    Errno,
};
use std::mem::offset_of;

const GENERIC_8: Fourcc = Fourcc::new(b"MET8");

/// Waits for a buffer, checks that it is about its own frame, and returns what it says.
#[track_caller]
fn next(queue: &Queue) -> rcam_sim_embedded_data {
    let buffer = queue.take();
    let bytes = queue.contents(&buffer).concat();
    queue.enqueue(buffer.index).unwrap();

    let word = |offset: usize| u32::from_le_bytes(bytes[offset..][..4].try_into().unwrap());
    let data = rcam_sim_embedded_data {
        sequence: word(offset_of!(rcam_sim_embedded_data, sequence)),
        exposure: word(offset_of!(rcam_sim_embedded_data, exposure)),
        analogue_gain: word(offset_of!(rcam_sim_embedded_data, analogue_gain)),
        reserved: 0,
    };
    let rest = &bytes[offset_of!(rcam_sim_embedded_data, reserved)..];
    assert!(rest.iter().all(|&byte| byte == 0), "{bytes:?}");
    assert_eq!(data.sequence, buffer.sequence);
    data
}

fn lines(width: u32, height: u32, bytesperline: u32) -> Format {
    let sizeimage = bytesperline * height;
    Format {
        planes: vec![PlaneFormat {
            bytesperline,
            sizeimage,
        }],
        ..Format::new(GENERIC_8, Size::new(width, height))
    }
}

#[test]
fn only_a_camera_with_the_setting_has_the_node() {
    let vm = Vm::enter();
    assert_eq!(Camera::new(&vm, &[]).metadata_path(), None);

    let camera = Camera::new(&vm, &[METADATA]);
    let node = camera.metadata();
    assert!(node.has(V4L2_CAP_META_CAPTURE) && !node.has(V4L2_CAP_VIDEO_CAPTURE));
    let formats = Vec::from_iter(
        node.formats(0, 0)
            .iter()
            .map(|it| (Fourcc(it.pixelformat), it.flags)),
    );
    assert_eq!(formats, [(GENERIC_8, V4L2_FMT_FLAG_META_LINE_BASED)]);
    check_works(&camera);
}

#[test]
fn a_sensor_that_numbers_no_frames_is_refused() {
    let vm = Vm::enter();
    let item = Item::new(&vm);
    item.write("metadata", "1").unwrap();
    item.write("dma_quirk", "free-running").unwrap();
    assert_eq!(item.write("enable", "1"), Err(Errno::EINVAL));
    vm.expect_log(&["metadata", "free-running"]);
}

#[test]
fn the_format_is_adjusted_and_is_busy_while_there_are_buffers() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[METADATA]);
    let node = camera.metadata();
    assert_eq!(node.format(), lines(64, 2, 64));

    let huge = Format::new(NONSENSE, Size::new(u32::MAX, u32::MAX));
    for (request, granted) in [
        (Format::default(), lines(16, 1, 16)),
        (huge, lines(16384, 64, 16384)),
        (lines(100, 3, 99), lines(100, 3, 100)),
        (lines(100, 3, 128), lines(100, 3, 128)),
    ] {
        let before = node.format();
        assert_eq!(node.try_format(&request), granted);
        assert_eq!(node.format(), before);
        assert_eq!(node.set_format(&request).as_ref(), Ok(&granted));
        assert_eq!(node.format(), granted);

        let queue = node.stream(2);
        assert_eq!(node.set_format(&before), Err(Errno::EBUSY));
        assert_eq!(next(&queue).sequence, 0);
        queue.stream_off().unwrap();
        assert_eq!(node.set_format(&before), Err(Errno::EBUSY));
    }
}

#[test]
fn a_new_exposure_shows_in_the_first_frame_that_it_affects() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[METADATA]);
    let video = prepare(&camera, YUYV, QVGA);
    video.set_interval(Interval::fps(10)).unwrap();
    let (metadata, images) = (camera.metadata().stream(8), video.stream(8));
    images.skip();
    let mut last = images.skip().sequence;
    while next(&metadata).sequence != last {}

    // The neutral exposure is half of the 240 lines, and the neutral gain 16.
    let mut seen = vec![(120, 16)];
    for (id, value) in [
        (V4L2_CID_EXPOSURE, 60),
        (V4L2_CID_ANALOGUE_GAIN, 24),
        (V4L2_CID_EXPOSURE, 90),
    ] {
        for step in 0..3 {
            // The frame that is taken next is older than the change, and the one after it is not.
            let frame = images.next_frame();
            if step == 0 {
                video.set_control(id, value).unwrap();
            }
            let data = next(&metadata);
            last += 1;
            assert_eq!((frame.strip(), data.sequence), (last, last));

            let gain = f64::from(data.exposure * data.analogue_gain) / (120.0 * 16.0);
            Picture {
                gain,
                ..Picture::DEFAULT
            }
            .check(&frame);
            seen.push((data.exposure, data.analogue_gain));
        }
    }
    let expected = [
        &[(120, 16); 2][..],
        &[(60, 16); 3],
        &[(60, 24); 3],
        &[(90, 24); 2],
    ];
    assert_eq!(seen, expected.concat());
}

#[test]
fn either_node_may_start_first_and_stop_first() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[METADATA]);
    let (video, node) = (prepare_small(&camera), camera.metadata());

    let images = video.stream(4);
    assert_eq!([images.skip().sequence, images.skip().sequence], [0, 1]);
    let metadata = node.stream(4);
    let joined = next(&metadata).sequence;
    assert!(joined > 1);
    drop(images);
    assert!((0..10)
        .map(|_| next(&metadata).sequence)
        .eq(joined + 1..=joined + 10));

    // The sensor keeps its mode for as long as it runs.
    assert_eq!(
        video.set_format(&Format::new(RGB24.fourcc, VGA)),
        Err(Errno::EBUSY)
    );
    set_format(&video, YUYV, QVGA);
    assert_eq!(video.set_interval(DEFAULT_INTERVAL), Err(Errno::EBUSY));
    video.set_interval(video.interval().unwrap()).unwrap();
    let images = video.stream(4);
    let frame = images.next_frame();
    assert!(frame.strip() > joined + 10);
    assert_eq!(frame.sequence(), Some(frame.strip()));
    drop(metadata);
    Picture::DEFAULT.check(&images.fresh_frame());

    drop(images);
    assert_eq!(next(&node.stream(4)).sequence, 0);
}

#[test]
fn unbinding_any_part_ends_both_streams() {
    let vm = Vm::enter();
    for part in Part::ALL {
        let camera = Camera::new(&vm, &[METADATA]);
        let queues = [prepare_small(&camera), camera.metadata()].map(|node| node.stream(4));
        next(&queues[1]);

        camera.unbind(part);
        for queue in &queues {
            assert_eq!(queue.dequeue().err(), Some(Errno::ENODEV), "{part:?}");
        }
        bind_and_wait(&camera, part);
        assert_eq!(next(&camera.metadata().stream(4)).sequence, 0);
    }
}

#[test]
fn the_node_is_compliant() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[METADATA]);
    prepare_small(&camera);
    check_node(&vm, &camera.metadata_path().unwrap());

    let camera = Camera::new(&vm, &[METADATA, IO_MC]);
    let mut program = Program::new(&vm, "v4l2-compliance");
    check_verdict(program.arg("-d").arg(camera.metadata_path().unwrap()));
}
