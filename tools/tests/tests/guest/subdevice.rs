// SPDX-License-Identifier: GPL-2.0

//! Formats and frame intervals on the sensor's own node.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, GREY, YUYV},
        Family, Picture,
    },
    system::{Camera, Vm, ANY_SIZE, IO_MC, SUBDEV_INTERVALS},
    uapi::*,
    v4l2::{
        BusFormat, Interval, Size, Subdev,
        Which::{self, Active, Try},
    },
    Errno,
};

fn state(sensor: &Subdev, which: Which) -> (u32, Size, Interval) {
    let format = sensor.format(which).unwrap();
    (format.code, format.size, sensor.interval(which).unwrap())
}

const DEFAULT_STATE: (u32, Size, Interval) = (YUYV.code, VGA, DEFAULT_INTERVAL);
const OTHER_STATE: (u32, Size, Interval) = (GREY.code, HD, Interval::fps(60));

/// Asks for [`OTHER_STATE`], and returns the errors of the two calls that this takes.
fn change(sensor: &Subdev, which: Which) -> [Option<Errno>; 2] {
    let (code, size, interval) = OTHER_STATE;
    [
        sensor.set_format(which, BusFormat::new(code, size)).err(),
        sensor.set_interval(which, interval).err(),
    ]
}

#[test]
fn it_lists_a_code_for_each_format_and_marks_the_conversions() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC, SUBDEV_INTERVALS]);
    let mut expected = sorted(formats::all().map(|format| match format.family() {
        Family::Yuv => (
            format.code,
            V4L2_SUBDEV_MBUS_CODE_CSC_YCBCR_ENC | V4L2_SUBDEV_MBUS_CODE_CSC_QUANTIZATION,
        ),
        _ => (format.code, 0),
    }));
    expected.dedup();

    let codes = camera.sensor().codes();
    assert_eq!(
        sorted(codes.iter().map(|entry| (entry.code, entry.flags))),
        expected
    );
}

#[test]
fn it_lists_the_sizes_and_rates_of_each_code() {
    let vm = Vm::enter();

    for (settings, sizes) in [
        (&[SUBDEV_INTERVALS][..], &SIZES.map(|size| (size, size))[..]),
        (&[ANY_SIZE, SUBDEV_INTERVALS], &[(SMALLEST, LARGEST)]),
    ] {
        let camera = Camera::new(&vm, settings);
        let sensor = camera.sensor();
        for entry in sensor.codes() {
            assert_eq!(sensor.frame_sizes(entry.code), sizes);
            assert_eq!(
                sensor.frame_intervals(entry.code, VGA),
                RATES.map(Interval::fps)
            );
        }

        assert_eq!(sensor.frame_sizes(MEDIA_BUS_FMT_JPEG_1X8), []);
        assert_eq!(sensor.frame_intervals(MEDIA_BUS_FMT_JPEG_1X8, VGA), []);
        assert_eq!(sensor.frame_intervals(YUYV.code, Size::new(16, 16)), []);
    }
}

#[test]
fn what_it_cannot_do_is_adjusted() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC, SUBDEV_INTERVALS]);
    let sensor = camera.sensor();
    let request = BusFormat {
        field: V4L2_FIELD_INTERLACED,
        ..BusFormat::new(MEDIA_BUS_FMT_JPEG_1X8, Size::new(1300, 750))
    };

    for which in [Try, Active] {
        let granted = sensor.set_format(which, request).unwrap();
        assert_eq!(
            (granted.code, granted.size, granted.field),
            (YUYV.code, HD, V4L2_FIELD_NONE)
        );
        assert_eq!(sensor.format(which), Ok(granted));
        assert_eq!(
            sensor.set_interval(which, Interval::fps(24)),
            Ok(Interval::fps(25))
        );
    }
}

#[test]
fn the_try_state_belongs_to_one_file_and_the_active_state_to_all() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC, SUBDEV_INTERVALS]);
    let (sensor, other) = (camera.sensor(), camera.sensor());

    assert_eq!(change(&sensor, Try), [None; 2]);
    assert_eq!(state(&sensor, Try), OTHER_STATE);
    assert_eq!(state(&sensor, Active), DEFAULT_STATE);
    assert_eq!(state(&other, Try), DEFAULT_STATE);

    assert_eq!(change(&sensor, Active), [None; 2]);
    assert_eq!(state(&other, Active), OTHER_STATE);
    assert_eq!(state(&other, Try), DEFAULT_STATE);
}

#[test]
fn the_format_of_the_video_node_prevails_where_that_is_in_charge() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[SUBDEV_INTERVALS]);
    let (video, sensor) = (camera.video(), camera.sensor());
    let format = video.format();

    assert_eq!(change(&sensor, Active), [None; 2]);
    assert_eq!(video.format(), format);
    assert_eq!(video.interval(), Ok(OTHER_STATE.2));

    Picture::DEFAULT.check(&video.capture());
    assert_eq!(state(&sensor, Active), (YUYV.code, VGA, OTHER_STATE.2));
}

#[test]
fn by_default_only_the_video_node_has_frame_intervals() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let sensor = camera.sensor();

    assert_eq!(change(&sensor, Active), [None, Some(Errno::ENOTTY)]);
    assert_eq!(sensor.interval(Active), Err(Errno::ENOTTY));
    let query = v4l2_subdev_frame_interval_enum::default();
    assert_eq!(
        sensor.ioctl(VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL, query).err(),
        Some(Errno::ENOTTY)
    );
    assert_eq!(camera.video().interval(), Ok(DEFAULT_INTERVAL));
}

#[test]
fn the_active_state_is_busy_while_streaming() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC, SUBDEV_INTERVALS]);
    let sensor = camera.sensor();
    let queue = prepare_small(&camera).stream(2);

    assert_eq!(change(&sensor, Active), [Some(Errno::EBUSY); 2]);
    assert_eq!(change(&sensor, Try), [None; 2]);
    Picture::DEFAULT.check(&queue.fresh_frame());

    queue.stream_off().unwrap();
    assert_eq!(change(&sensor, Active), [None; 2]);
}

#[test]
fn it_has_no_second_pad() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC, SUBDEV_INTERVALS]);
    let argument = v4l2_subdev_format {
        which: Active as u32,
        pad: 1,
        ..Default::default()
    };

    for request in [VIDIOC_SUBDEV_G_FMT, VIDIOC_SUBDEV_S_FMT] {
        assert_eq!(camera.sensor().ioctl(request, argument), Err(Errno::EINVAL));
    }
}
