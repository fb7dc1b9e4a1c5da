// SPDX-License-Identifier: GPL-2.0

//! What a video node says it is, and the ioctls that concern it as a whole.

use crate::common::*;
use rcam_tests::{
    system::{Camera, Part, Vm, CONTIGUOUS, IO_MC, MPLANE},
    uapi::*,
    v4l2::{enumerate, text, Interval},
    Errno,
};

#[test]
fn querycap_names_the_camera() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    assert_eq!(
        video_names(&camera),
        ["rcam", "rcam simulated camera", "platform:rcam.00"]
    );
}

#[test]
fn querycap_tells_the_mode() {
    let vm = Vm::enter();
    let always = V4L2_CAP_STREAMING | V4L2_CAP_READWRITE | V4L2_CAP_EXT_PIX_FORMAT;

    for (settings, expected) in [
        (&[][..], V4L2_CAP_VIDEO_CAPTURE),
        (&[CONTIGUOUS], V4L2_CAP_VIDEO_CAPTURE),
        (&[IO_MC], V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_IO_MC),
        (&[MPLANE], V4L2_CAP_VIDEO_CAPTURE_MPLANE),
        (
            &[IO_MC, MPLANE],
            V4L2_CAP_VIDEO_CAPTURE_MPLANE | V4L2_CAP_IO_MC,
        ),
    ] {
        let answer = Camera::new(&vm, settings).video().capability().unwrap();
        assert_eq!(answer.device_caps, always | expected, "{settings:?}");
        assert_eq!(
            answer.capabilities,
            answer.device_caps | V4L2_CAP_DEVICE_CAPS
        );
    }
}

#[test]
fn the_one_input_is_a_camera() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let video = camera.video();

        let inputs = enumerate(|index| {
            let query = v4l2_input {
                index,
                ..Default::default()
            };
            video.ioctl(VIDIOC_ENUMINPUT, query)
        });
        assert_eq!(inputs.len(), 1);
        assert_eq!(inputs[0].type_, V4L2_INPUT_TYPE_CAMERA);
        assert_ne!(text(&inputs[0].name), "");

        assert_eq!(video.ioctl(VIDIOC_G_INPUT, u32::MAX), Ok(0));
        assert_eq!(video.ioctl(VIDIOC_S_INPUT, 0u32), Ok(0));
        assert_eq!(video.ioctl(VIDIOC_S_INPUT, 1u32), Err(Errno::EINVAL));
    }
}

#[test]
fn ioctls_that_are_not_for_a_camera_are_unknown() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    macro_rules! check_unknown {
        ($($type:ty: $($request:ident),+;)*) => {$($(
            let error = video.ioctl($request, <$type>::default()).err();
            assert_eq!(error, Some(Errno::ENOTTY), stringify!($request));
        )+)*};
    }
    check_unknown! {
        v4l2_encoder_cmd: VIDIOC_ENCODER_CMD, VIDIOC_TRY_ENCODER_CMD;
        v4l2_decoder_cmd: VIDIOC_DECODER_CMD, VIDIOC_TRY_DECODER_CMD;
        v4l2_standard: VIDIOC_ENUMSTD;
        v4l2_std_id: VIDIOC_G_STD, VIDIOC_S_STD, VIDIOC_QUERYSTD;
        v4l2_dbg_register: VIDIOC_DBG_G_REGISTER, VIDIOC_DBG_S_REGISTER;
    }
}

#[test]
fn log_status_logs_the_format_and_the_controls() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    video.set_control(V4L2_CID_BRIGHTNESS, 77).unwrap();

    assert_eq!(video.ioctl(VIDIOC_LOG_STATUS, ()), Ok(()));
    vm.expect_log(&[&camera.name(Part::Capture), "START STATUS"]);
    vm.expect_log(&["640x480"]);
    vm.expect_log(&["Brightness: 77"]);
}

#[test]
fn an_opener_of_higher_priority_keeps_others_from_changing_anything() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let (recorder, other) = (camera.video(), camera.video());
    let format = other.format();

    recorder
        .ioctl(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD)
        .unwrap();
    assert_eq!(
        other.ioctl(VIDIOC_G_PRIORITY, 0u32),
        Ok(V4L2_PRIORITY_RECORD)
    );
    assert_eq!(other.set_format(&format), Err(Errno::EBUSY));
    assert_eq!(other.set_interval(Interval::fps(60)), Err(Errno::EBUSY));
    assert_eq!(other.set_control(V4L2_CID_HFLIP, 1), Err(Errno::EBUSY));
    assert_eq!(
        other.request_buffers(V4L2_MEMORY_MMAP, 2),
        Err(Errno::EBUSY)
    );
    assert_eq!(other.try_format(&format), format);
    assert_eq!(recorder.set_format(&format), Ok(format.clone()));

    drop(recorder);
    assert_eq!(other.set_format(&format), Ok(format));
}
