// SPDX-License-Identifier: GPL-2.0

//! Formats and frame intervals on the sensor's own node.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, GREY, YUYV},
        Family, Picture, PIXEL_ARRAY,
    },
    system::{Camera, Vm, ANY_SIZE, IO_MC},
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
    let camera = Camera::new(&vm, &[IO_MC]);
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
        (&[][..], &SIZES.map(|size| (size, size))[..]),
        (&[ANY_SIZE], &[(SMALLEST, LARGEST)]),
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
    let camera = Camera::new(&vm, &[IO_MC]);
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
    let camera = Camera::new(&vm, &[IO_MC]);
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
fn it_is_read_only_where_the_video_node_is_in_charge() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let sensor = camera.sensor();

    let answer = sensor.ioctl(VIDIOC_SUBDEV_QUERYCAP, v4l2_subdev_capability::default());
    assert_eq!(answer.unwrap().capabilities, V4L2_SUBDEV_CAP_RO_SUBDEV);
    assert_eq!(change(&sensor, Active), [Some(Errno::EPERM); 2]);
    assert_eq!(
        sensor.set_selection(Active, V4L2_SEL_TGT_CROP, PIXEL_ARRAY),
        Err(Errno::EPERM)
    );
    assert_eq!(change(&sensor, Try), [None; 2]);
    assert_eq!(state(&sensor, Active), DEFAULT_STATE);
}

#[test]
fn the_active_state_is_busy_while_streaming() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);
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
    let camera = Camera::new(&vm, &[IO_MC]);
    let argument = v4l2_subdev_format {
        which: Active as u32,
        pad: 1,
        ..Default::default()
    };

    for request in [VIDIOC_SUBDEV_G_FMT, VIDIOC_SUBDEV_S_FMT] {
        assert_eq!(camera.sensor().ioctl(request, argument), Err(Errno::EINVAL));
    }
}
