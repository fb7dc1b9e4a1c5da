// SPDX-License-Identifier: GPL-2.0

//! What an application asks of the video node ends up in the sensor's registers.

use crate::rig::{self, Camera, Wiring, QVGA, RGB565, SRGGB10, SRGGB8, UYVY, VGA, Y10, YUYV};
use rcam_tests::{
    uapi::*,
    v4l2::{Format, Fourcc, FrameSizes, Interval, Queue, Rect, Size, Which},
    Errno,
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

/// A cropped imx296 sends the size of its rectangle, whatever is asked for.
#[test]
fn imx296_streams_after_cropping() {
    let vm = rig::enter();
    let Camera {
        capture, sensor, ..
    } = &Camera::new(&vm, Wiring::IMX296);
    let video = capture.video();
    let crop = Rect::new(8, 4, QVGA.width, QVGA.height);
    assert_eq!(
        sensor
            .subdev()
            .set_selection(Which::Active, V4L2_SEL_TGT_CROP, crop),
        Ok(crop)
    );

    assert_eq!(video.frame_sizes(Y10), [FrameSizes::Discrete(QVGA)]);
    let request = Format::new(Y10, VGA);
    let tried = video.try_format(&request);
    assert_eq!((tried.fourcc, tried.size), (Y10, QVGA));
    assert_eq!(video.set_format(&request), Ok(tried));

    let queue = video.stream(1);
    assert!(sensor.is_streaming());
    assert_eq!(sensor.size(), QVGA);
    drop(queue);
    assert!(!sensor.is_streaming());
    capture.check_delivers();
}

/// It is a pixel array and an image processor, whose size is that of a compose rectangle.
#[test]
fn mt9m114() {
    let (raw, array) = (Fourcc(V4L2_PIX_FMT_SGRBG10), Size::new(1296, 976));
    check_modes(
        Wiring::MT9M114,
        &[(YUYV, VGA, 0), (RGB565, Size::new(800, 600), 1)],
    );

    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::MT9M114);
    let video = camera.capture.video();
    assert_eq!(video.frame_sizes(raw), [FrameSizes::Discrete(array)]);
    rig::set_format(&video, raw, array);

    let [FrameSizes::Stepwise(range)] = video.frame_sizes(YUYV)[..] else {
        panic!("no range of sizes");
    };
    assert_eq!(
        (range.max_width, range.max_height, range.step_height),
        (1288, 968, 2)
    );
    for (width, height) in [
        (range.min_width, range.min_height),
        (
            range.min_width + range.step_width,
            range.min_height + range.step_height,
        ),
        (range.max_width, range.max_height),
    ] {
        let request = Format::new(YUYV, Size::new(width, height));
        let tried = video.try_format(&request);
        assert_eq!(
            (tried.size, video.set_format(&request)),
            (request.size, Ok(tried))
        );
    }
    camera.check_works();
}

#[test]
fn mt9m114_has_the_size_of_its_crop_rectangle() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::MT9M114);
    let video = camera.small_video();
    let crop = Rect::new(8, 8, QVGA.width, QVGA.height);

    let queue = Queue::mmap(&video, 1).unwrap();
    assert_eq!(
        video.set_selection(V4L2_SEL_TGT_CROP, crop),
        Err(Errno::EBUSY)
    );
    queue.start().unwrap();
    assert_eq!(camera.sensor.size(), VGA);
    drop(queue);

    assert_eq!(video.set_selection(V4L2_SEL_TGT_CROP, crop), Ok(crop));
    assert_eq!(video.format().size, QVGA);
    assert_eq!(video.try_format(&Format::new(YUYV, VGA)).size, QVGA);
    camera.capture.check_delivers();
    assert_eq!(camera.sensor.size(), QVGA);
}

#[test]
fn the_device_tree_says_what_a_bus_code_becomes() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::PACKED);
    let video = camera.capture.video();
    let packed = Fourcc(V4L2_PIX_FMT_SRGGB10P);

    let listed = video.formats(0, 0);
    let listed: Vec<_> = listed.iter().map(|f| Fourcc(f.pixelformat)).collect();
    assert_eq!(listed, [SRGGB8, packed]);
    assert_eq!(rig::set_format(&video, packed, VGA), 640 * 480 * 5 / 4);
    camera.capture.check_delivers();
    assert_eq!(camera.sensor.sample_bits(), 10);

    // It has rcam,max-segments, and so no scattered buffers.
    assert_eq!(Queue::userptr(&video, 1).err(), Some(Errno::EINVAL));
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
