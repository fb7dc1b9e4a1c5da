// SPDX-License-Identifier: GPL-2.0

//! Bridges: inputs, TV standards, fields, DV timings, EDID and changes of the signal.

use crate::rig::{self, Camera, Decoder, Wiring, PAL, UYVY, VGA, YUYV};
use nix::poll::PollFlags;
use rcam_tests::{
    system::{wait_for, Program, Vm, PATIENCE},
    uapi::*,
    v4l2::{enumerate, text, Event, Format, Fourcc, Queue, Size, Video},
    Errno,
};

const NTSC: v4l2_std_id = 0xb000;

/// The adv7180 has the standard in the high half, and the input in the low half.
const INPUT_CONTROL: u16 = 0x00;
const STATUS_1: u16 = 0x10;

const HD: Size = Size::new(1280, 720);

fn inputs(video: &Video) -> Vec<v4l2_input> {
    enumerate(|index| {
        video.ioctl(
            VIDIOC_ENUMINPUT,
            v4l2_input {
                index,
                ..Default::default()
            },
        )
    })
}

#[test]
fn adv7180_sends_the_fields_of_its_standard() {
    let vm = rig::enter();
    let mut decoder = Decoder::new(&vm, Wiring::ADV7180);
    let video = decoder.camera.capture.video();
    let (top, bottom) = (V4L2_FIELD_TOP, V4L2_FIELD_BOTTOM);

    for (standard, other, bits, lines, order) in [
        (PAL, NTSC, 0x8, 288, [top, bottom]),
        (NTSC, PAL, 0x5, 240, [bottom, top]),
    ] {
        video.ioctl(VIDIOC_S_STD, standard).unwrap();
        let format = video.format();
        let expected = (UYVY, Size::new(720, lines), V4L2_FIELD_ALTERNATE);
        assert_eq!((format.fourcc, format.size, format.field), expected);
        assert_eq!(video.try_format(&Format::new(YUYV, VGA)), format);

        decoder.order = order;
        let queue = video.stream(4);
        let sensor = &decoder.camera.sensor;
        assert!(sensor.is_streaming());
        assert_eq!(sensor.registers.read::<1>(INPUT_CONTROL)[0] >> 4, bits);
        for number in 0..4 {
            let buffer = decoder.deliver(&queue);
            assert_eq!((buffer.sequence, decoder.sent), (number / 2, number + 1));
        }

        queue.stream_off().unwrap();
        assert!(!decoder.camera.sensor.is_streaming());
        assert_eq!(video.ioctl(VIDIOC_S_STD, other), Err(Errno::EBUSY));
        assert_eq!(video.ioctl(VIDIOC_S_STD, standard), Ok(standard));
        assert_eq!(video.ioctl(VIDIOC_G_STD, 0u64), Ok(standard));
    }
}

/// The first field is lost before any buffer has been queued. The decoder is never restarted.
#[test]
fn a_field_that_finds_no_buffer_is_counted() {
    let vm = rig::enter();
    let mut decoder = Decoder::new(&vm, Wiring::ADV7180);
    let queue = Queue::mmap(&decoder.video, 4).unwrap();
    queue.stream_on().unwrap();

    for lost in [1, 2, 1] {
        for _ in 0..lost {
            decoder.send();
        }
        let before = decoder.sent;
        queue.enqueue(0).unwrap();
        let buffer = decoder.deliver(&queue);
        assert!(decoder.sent > before, "the decoder was restarted");
        assert_eq!(buffer.sequence, (decoder.sent - 1) / 2);
    }
}

#[test]
fn a_single_segment_channel_swaps_no_fields() {
    let vm = rig::enter();
    let mut decoder = Decoder::new(&vm, Wiring::SINGLE_SEGMENT);
    let queue = Queue::mmap(&decoder.video, 4).unwrap();
    queue.stream_on().unwrap();

    let mut last = None;
    for buffers in [1, 1, 3] {
        decoder.send();
        for index in 0..buffers {
            queue.enqueue(index).unwrap();
        }
        for _ in 0..buffers {
            let sequence = decoder.deliver(&queue).sequence;
            assert!(last.replace(sequence) < Some(sequence));
        }
    }
}

/// Once nothing paces the channel, both transfers into the scratch buffer end before rcam adds one.
#[test]
fn a_channel_that_runs_dry_restarts_a_source_of_fields() {
    let vm = rig::enter();
    let mut decoder = Decoder::new(&vm, Wiring::METADATA);
    let queue = Queue::mmap(&decoder.video, 4).unwrap();
    queue.stream_on().unwrap();
    assert!(decoder.was_started());

    decoder.dma.release();
    wait_for("the restart", || decoder.was_started().then_some(()));
    decoder.dma.stall();
}

/// The three buffers that come back have held no field, and this writer needs no realigning.
#[test]
fn a_stall_swaps_no_fields() {
    let vm = rig::enter();
    let mut decoder = Decoder::new(&vm, Wiring::METADATA);
    let queue = decoder.video.stream(4);
    decoder.deliver(&queue);

    for _ in 1..4 {
        let happened = decoder.video.poll(PollFlags::POLLIN, PATIENCE);
        assert_eq!(happened, PollFlags::POLLIN);
        assert_ne!(queue.dequeue().unwrap().flags & V4L2_BUF_FLAG_ERROR, 0);
    }
    vm.expect_log(&["no frame"]);
    queue.enqueue(0).unwrap();
    decoder.deliver(&queue);
}

#[test]
fn a_source_that_runs_for_metadata_swaps_no_fields() {
    let vm = rig::enter();
    let mut decoder = Decoder::new(&vm, Wiring::METADATA);
    let metadata = Video::open(&decoder.camera.capture.metadata_path().unwrap());
    let lines = Queue::mmap(&metadata, 4).unwrap();
    lines.stream_on().unwrap();
    decoder.send();

    let queue = decoder.video.stream(4);
    decoder.deliver(&queue);
    decoder.deliver(&queue);
    drop(queue);
    assert!(decoder.camera.sensor.is_streaming());
    drop(lines);
    assert!(!decoder.camera.sensor.is_streaming());
}

#[test]
fn adv7180_has_the_inputs_of_the_device_tree_and_senses_their_signal() {
    let vm = rig::enter();
    let Camera {
        capture, sensor, ..
    } = &Camera::new(&vm, Wiring::ADV7180);
    let video = capture.video();
    let route = || sensor.registers.read::<1>(INPUT_CONTROL)[0] & 0xf;

    let names: Vec<_> = inputs(&video).iter().map(|it| text(&it.name)).collect();
    assert_eq!(names, ["Composite", "S-Video"]);
    assert_eq!(
        (route(), inputs(&video)[0].status),
        (1, V4L2_IN_ST_NO_SIGNAL)
    );
    assert_eq!(video.ioctl(VIDIOC_QUERYSTD, 0u64), Ok(0));

    // It is locked to PAL.
    sensor.registers.write(STATUS_1, &[0x41]);
    assert_eq!(video.ioctl(VIDIOC_S_INPUT, 1u32), Ok(1));
    assert_eq!((route(), inputs(&video)[1].status), (7, 0));
    assert_eq!(video.ioctl(VIDIOC_QUERYSTD, 0u64), Ok(PAL));
    assert_eq!(video.ioctl(VIDIOC_S_INPUT, 2u32), Err(Errno::EINVAL));

    let _queue = video.stream(1);
    assert_eq!(video.ioctl(VIDIOC_S_INPUT, 0u32), Err(Errno::EBUSY));
    assert_eq!(route(), 7);
}

fn v4l2_ctl(vm: &Vm, camera: &Camera, words: &str) -> Result<String, String> {
    Program::new(vm, "v4l2-ctl")
        .arg("--device")
        .arg(camera.capture.video_path().unwrap())
        .words(words)
        .try_run()
}

/// Gives a tc358743 an EDID, and has it measure a signal of `size` at 60 Hz.
pub fn connect_hdmi(vm: &Vm, camera: &Camera, size: Size) {
    const HPD_CTL: u16 = 0x8544;

    let registers = &camera.sensor.registers;
    let (width, height) = (size.width as u16, size.height as u16);
    // DE_WIDTH_H, DE_WIDTH_V, H_SIZE, V_SIZE in half lines, and FV_CNT in tenths of a millisecond.
    for (number, value) in [
        (0x8582, width),
        (0x8588, height),
        (0x858a, width + 160),
        (0x858c, 2 * (height + 45)),
        (0x85a1, 167),
    ] {
        registers.write(number, &value.to_le_bytes());
    }
    v4l2_ctl(vm, camera, "--set-edid type=hdmi").unwrap();
    wait_for("hot plug", || {
        (registers.read::<1>(HPD_CTL)[0] & 1 != 0).then_some(())
    });
}

#[test]
fn tc358743_has_an_edid() {
    const EDID_RAM: u16 = 0x8c00;

    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::TC358743);
    connect_hdmi(&vm, &camera, VGA);

    let stored: [u8; 256] = camera.sensor.registers.read(EDID_RAM);
    assert_eq!(stored[..8], [0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0]);
    let shown = v4l2_ctl(&vm, &camera, "--get-edid format=hex").unwrap();
    let bytes = shown
        .split_whitespace()
        .map(|hex| u8::from_str_radix(hex, 16).unwrap());
    assert_eq!(Vec::from_iter(bytes), stored);
}

#[test]
fn tc358743_follows_its_signal() {
    const INTSTATUS: u16 = 0x0014;
    const HDMI_INT0: u16 = 0x8500;
    const MISC_INT: u16 = 0x850b;
    const ADOPT: &str = "--set-dv-bt-timings query";

    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::TC358743);
    let (video, registers) = (camera.capture.video(), &camera.sensor.registers);
    assert_eq!(inputs(&video)[0].capabilities, V4L2_IN_CAP_DV_TIMINGS);
    assert_eq!(video.ioctl(VIDIOC_G_STD, 0u64), Err(Errno::ENOTTY));

    for (fourcc, bits) in [(Fourcc(V4L2_PIX_FMT_BGR24), 0), (YUYV, 0xc0)] {
        rig::set_format(&video, fourcc, VGA);
        camera.capture.check_delivers();
        assert_eq!(camera.sensor.sample_bits(), bits);
    }

    video.subscribe(V4L2_EVENT_SOURCE_CHANGE, 0, 0).unwrap();
    let queue = Queue::mmap(&video, 1).unwrap();
    connect_hdmi(&vm, &camera, HD);
    registers.write(MISC_INT, &[0x02]);
    registers.write(HDMI_INT0, &[0x02]);
    registers.write(INTSTATUS, &[0x00, 0x02]);
    assert_eq!(video.next_event(), Event::SourceChange(0));
    registers.write(HDMI_INT0, &[0]);

    let refusal = v4l2_ctl(&vm, &camera, ADOPT).unwrap_err();
    assert!(refusal.contains("Device or resource busy"), "{refusal}");
    assert_eq!(video.format().size, VGA);
    drop(queue);

    v4l2_ctl(&vm, &camera, ADOPT).unwrap();
    assert_eq!((video.format().fourcc, video.format().size), (YUYV, HD));
    let parameters = v4l2_ctl(&vm, &camera, "--get-parm").unwrap();
    assert!(
        parameters.contains("Frames per second: 60.000"),
        "{parameters}"
    );
    camera.capture.check_delivers();

    let queue = video.stream(1);
    assert!(camera.sensor.is_streaming());
    drop(queue);
    assert!(!camera.sensor.is_streaming());
}
