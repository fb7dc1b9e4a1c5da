// SPDX-License-Identifier: GPL-2.0

//! The video node lists what the sensor's driver offers.

use crate::rig::{self, Camera, Wiring, VGA, YUYV};
use rcam_tests::{
    uapi::*,
    v4l2::{text, Format, Fourcc, FrameSizes, Interval, Node, Rect, Size, Which},
};

/// Checks the lists against the sensor's own node. `formats` pairs pixel formats with bus codes.
fn check_lists(camera: &Camera, formats: &[(u32, u32)]) {
    let (video, sensor) = (camera.capture.video(), camera.sensor.subdev());

    let descriptions = video.formats(0, 0);
    let mut listed: Vec<_> = descriptions.iter().map(|d| Fourcc(d.pixelformat)).collect();
    let mut expected: Vec<_> = formats.iter().map(|&(fourcc, _)| Fourcc(fourcc)).collect();
    listed.sort();
    expected.sort();
    assert_eq!(listed, expected);

    for &(fourcc, code) in formats {
        let fourcc = Fourcc(fourcc);
        assert!(sensor.codes().iter().any(|offer| offer.code == code));
        let sizes: Vec<_> = sensor.frame_sizes(code).iter().map(|s| s.0).collect();
        let listed = video.frame_sizes(fourcc);
        assert_eq!(listed.len(), sizes.len(), "{fourcc:?}: {listed:?}");

        for size in sizes {
            assert!(listed.contains(&FrameSizes::Discrete(size)), "{size:?}");
            rig::set_format(&video, fourcc, size);
            let active = sensor.format(Which::Active).unwrap();
            assert_eq!((active.code, active.size), (code, size));
        }
    }

    let ids = |node: &Node| node.controls().iter().map(|c| c.id).collect::<Vec<_>>();
    assert_eq!(ids(&video), ids(&sensor));
}

fn rates(camera: &Camera, size: Size) -> Vec<u32> {
    let intervals = camera.capture.video().frame_intervals(YUYV, size);
    let rate = |interval: Interval| interval.seconds().recip().round() as u32;
    let mut rates: Vec<_> = intervals.into_iter().map(rate).collect();
    rates.sort();
    rates
}

#[test]
fn ov5640() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::OV5640);
    check_lists(
        &camera,
        &[
            (V4L2_PIX_FMT_JPEG, MEDIA_BUS_FMT_JPEG_1X8),
            (V4L2_PIX_FMT_UYVY, MEDIA_BUS_FMT_UYVY8_2X8),
            (V4L2_PIX_FMT_YUYV, MEDIA_BUS_FMT_YUYV8_2X8),
            (V4L2_PIX_FMT_RGB565, MEDIA_BUS_FMT_RGB565_2X8_LE),
            (V4L2_PIX_FMT_RGB565X, MEDIA_BUS_FMT_RGB565_2X8_BE),
            (V4L2_PIX_FMT_SBGGR8, MEDIA_BUS_FMT_SBGGR8_1X8),
            (V4L2_PIX_FMT_SGBRG8, MEDIA_BUS_FMT_SGBRG8_1X8),
            (V4L2_PIX_FMT_SGRBG8, MEDIA_BUS_FMT_SGRBG8_1X8),
            (V4L2_PIX_FMT_SRGGB8, MEDIA_BUS_FMT_SRGGB8_1X8),
        ],
    );

    // Its driver always lists three intervals, and repeats the shortest that a size allows.
    assert_eq!(rates(&camera, VGA), [15, 30, 60]);
    assert_eq!(rates(&camera, Size::new(1920, 1080)), [15, 30]);
    assert_eq!(rates(&camera, Size::new(2592, 1944)), [15]);
}

#[test]
fn imx219() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::IMX219);
    check_lists(
        &camera,
        &[
            (V4L2_PIX_FMT_SRGGB10, MEDIA_BUS_FMT_SRGGB10_1X10),
            (V4L2_PIX_FMT_SRGGB8, MEDIA_BUS_FMT_SRGGB8_1X8),
        ],
    );

    // Its rate follows from the blanking controls, and its driver has no list of intervals.
    let query = v4l2_frmivalenum {
        pixel_format: V4L2_PIX_FMT_SRGGB8,
        width: VGA.width,
        height: VGA.height,
        ..Default::default()
    };
    let video = camera.capture.video();
    assert!(video.ioctl(VIDIOC_ENUM_FRAMEINTERVALS, query).is_err());
}

/// Its driver also offers RGB444, for which rcam has no pixel format.
#[test]
fn ov7670() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::OV7670);
    check_lists(
        &camera,
        &[
            (V4L2_PIX_FMT_YUYV, MEDIA_BUS_FMT_YUYV8_2X8),
            (V4L2_PIX_FMT_RGB565, MEDIA_BUS_FMT_RGB565_2X8_LE),
            (V4L2_PIX_FMT_SBGGR8, MEDIA_BUS_FMT_SBGGR8_1X8),
        ],
    );
    assert_eq!(rates(&camera, VGA), [1, 5, 10, 15, 30]);
}

#[test]
fn flipping_the_imx219_changes_the_bayer_order() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::IMX219);
    let video = camera.small_video();
    video.set_control(V4L2_CID_HFLIP, 1).unwrap();

    let flipped = Fourcc(V4L2_PIX_FMT_SGRBG8);
    let listed = video.formats(0, 0);
    assert!(listed.iter().any(|entry| entry.pixelformat == flipped.0));
    assert_eq!(video.try_format(&Format::new(flipped, VGA)).fourcc, flipped);
    rig::set_format(&video, flipped, VGA);
    camera.capture.check_delivers();
}

#[test]
fn lists_that_have_been_read_follow_each_way_to_flip() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::IMX219);
    let (video, sensor) = (camera.capture.video(), camera.sensor.subdev());
    let check = |fourcc| {
        let listed = video.formats(0, 0);
        assert_eq!((listed.len(), listed[0].pixelformat), (2, fourcc));
        let request = Format::new(Fourcc(fourcc), VGA);
        assert_eq!(video.try_format(&request).fourcc, request.fourcc);
    };
    let set_many = |node: &Node, id, value| node.ext_controls(VIDIOC_S_EXT_CTRLS, &[(id, value)]);

    check(V4L2_PIX_FMT_SRGGB8);
    sensor.set_control(V4L2_CID_HFLIP, 1).unwrap();
    check(V4L2_PIX_FMT_SGRBG8);
    set_many(&video, V4L2_CID_VFLIP, 1).unwrap();
    check(V4L2_PIX_FMT_SBGGR8);
    set_many(&sensor, V4L2_CID_HFLIP, 0).unwrap();
    check(V4L2_PIX_FMT_SGBRG8);
    video.set_control(V4L2_CID_VFLIP, 0).unwrap();
    check(V4L2_PIX_FMT_SRGGB8);

    // Its driver goes by a value that was only tried, too.
    let flip = [(V4L2_CID_HFLIP, 1)];
    video.ext_controls(VIDIOC_TRY_EXT_CTRLS, &flip).unwrap();
    check(V4L2_PIX_FMT_SGRBG8);
}

#[test]
fn lists_that_have_been_read_follow_a_crop() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::IMX296);
    let (video, sensor) = (camera.capture.video(), camera.sensor.subdev());
    let whole = video.frame_sizes(rig::Y10);

    for size in [rig::QVGA, VGA] {
        let crop = Rect::new(8, 4, size.width, size.height);
        let granted = sensor.set_selection(Which::Active, V4L2_SEL_TGT_CROP, crop);
        assert_eq!(granted, Ok(crop));
        assert_eq!(video.frame_sizes(rig::Y10), [FrameSizes::Discrete(size)]);
    }
    let bounds = sensor.selection(Which::Active, V4L2_SEL_TGT_CROP_BOUNDS);
    let restored = sensor.set_selection(Which::Active, V4L2_SEL_TGT_CROP, bounds.unwrap());
    assert_eq!(restored, bounds);
    assert_eq!(video.frame_sizes(rig::Y10), whole);
}

#[test]
fn optional_properties_take_effect() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::OPTIONS);
    let video = camera.capture.video();
    let capability = video.capability().unwrap();
    assert_eq!(text(&capability.card), "Rear camera");
    assert_eq!(text(&capability.bus_info), "platform:capture-options");
}
