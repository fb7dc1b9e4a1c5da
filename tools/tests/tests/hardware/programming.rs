// SPDX-License-Identifier: GPL-2.0

//! What an application asks of the video node ends up in the sensor's registers.

use crate::rig::{self, Camera, Wiring, QVGA, RGB565, SRGGB10, SRGGB8, UYVY, VGA, YUYV};
use rcam_tests::{
    uapi::*,
    v4l2::{Format, Fourcc, Interval, Queue, Size},
};

/// Streams in each of `modes`: a format, a size, and the bits that select that format.
fn check_modes(wiring: Wiring, modes: &[(Fourcc, Size, u8)]) {
    let vm = rig::enter();
    let Camera {
        capture, sensor, ..
    } = &Camera::new(&vm, wiring);
    let video = capture.video();

    for &(fourcc, size, bits) in modes {
        rig::set_format(&video, fourcc, size);
        let queue = Queue::mmap(&video, 1).unwrap();
        queue.enqueue(0).unwrap();
        assert!(!sensor.is_streaming(), "before STREAMON");

        queue.stream_on().unwrap();
        assert!(sensor.is_streaming(), "after STREAMON");
        assert_eq!((sensor.size(), sensor.sample_bits()), (size, bits));
        queue.take();

        queue.stream_off().unwrap();
        assert!(!sensor.is_streaming(), "after STREAMOFF");
    }
}

/// Its driver has `s_stream`.
#[test]
fn ov5640() {
    let hd = Size::new(1280, 720);
    check_modes(
        Wiring::OV5640,
        &[
            (YUYV, QVGA, 0x30),
            (UYVY, VGA, 0x3f),
            (SRGGB8, hd, 0x03),
            (RGB565, QVGA, 0x6f),
        ],
    );
}

/// Its driver has `enable_streams`.
#[test]
fn imx219() {
    let binned = Size::new(1640, 1232);
    check_modes(Wiring::IMX219, &[(SRGGB10, VGA, 10), (SRGGB8, binned, 8)]);
}

/// Its driver has only `s_power`.
#[test]
fn ov7670() {
    let (bayer, cif) = (Fourcc(V4L2_PIX_FMT_SBGGR8), Size::new(352, 288));
    check_modes(
        Wiring::OV7670,
        &[(RGB565, QVGA, 0x04), (bayer, cif, 0x01), (YUYV, VGA, 0x00)],
    );
}

/// The ov7670's driver reports the last format that was tried as its active one.
#[test]
fn trying_a_format_changes_nothing() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::OV7670);
    let video = camera.small_video();
    let format = video.format();

    video.try_format(&Format::new(RGB565, VGA));
    assert_eq!(video.format(), format);
    let _queue = video.stream(1);
    assert_eq!(camera.sensor.size(), format.size);
    assert_eq!(camera.sensor.sample_bits(), 0x00);
}

#[test]
fn the_frame_rate_reaches_the_sensor() {
    const CLKRC: u16 = 0x11;

    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::OV7670);
    let video = camera.small_video();

    let dividers = [30, 10].map(|rate| {
        let interval = Interval::fps(rate);
        assert_eq!(video.set_interval(interval), Ok(interval));
        let _queue = video.stream(1);
        camera.sensor.registers.read::<1>(CLKRC)[0] & 0x3f
    });
    assert!(dividers[0] < dividers[1], "{dividers:?}");
}

#[test]
fn a_control_reaches_the_sensor() {
    const ANALOG_GAIN: u16 = 0x0157;

    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::IMX219);
    let video = camera.small_video();

    video.set_control(V4L2_CID_ANALOGUE_GAIN, 100).unwrap();
    let _queue = video.stream(1);
    assert_eq!(camera.sensor.registers.read(ANALOG_GAIN), [100]);
    video.set_control(V4L2_CID_ANALOGUE_GAIN, 200).unwrap();
    assert_eq!(camera.sensor.registers.read(ANALOG_GAIN), [200]);
}
