// SPDX-License-Identifier: GPL-2.0

//! The calls that well-known producers make, in their order and with their mistakes.

use super::rig::*;
use crate::common::*;
use nix::poll::PollFlags;
use rcam_tests::{
    image::{formats::*, Chart},
    system::{Vm, PATIENCE},
    uapi::*,
    v4l2::{text, Colorimetry, Format, Interval, PlaneFormat, Queue, Video},
};
use std::time::Duration;

/// It sends back the old `bytesperline`, and ignores any adjustment and any short write.
#[test]
fn ffmpeg_g_fmt_s_fmt_with_the_old_stride_then_one_write_a_frame() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);

    // The old stride is too long at first, then too short.
    for (format, size, len) in [(YUV420, TINY, 4608), (BGR24, SMALL, 36864)] {
        let feed = camera.feed();
        let mut request = Format {
            fourcc: format.fourcc,
            size,
            field: V4L2_FIELD_NONE,
            ..feed.format()
        };
        request.planes[0].sizeimage = len as u32;
        feed.set_format(&request).unwrap();

        let queue = prepare(&camera, format, size).stream(2);
        for number in 0..10 {
            write(&feed, &noise(number, len));
            assert_eq!(number_of(queue.next_frame().bytes()), Some(number));
        }
    }
}

#[test]
fn gstreamer_mmap_streaming_with_timestamps_relative_to_its_stream() {
    const FRAMES: u32 = 20;
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let reader = Reader::start(&camera);
    let feed = camera.feed();

    // It gives up if the colorimetry or the field is not what it asked for.
    let request = Format {
        field: V4L2_FIELD_NONE,
        colorimetry: Colorimetry {
            colorspace: V4L2_COLORSPACE_SMPTE170M,
            xfer_func: V4L2_XFER_FUNC_709,
            ycbcr_enc: V4L2_YCBCR_ENC_601,
            quantization: V4L2_QUANTIZATION_LIM_RANGE,
        },
        planes: YUYV.tight_planes(TINY),
        ..Format::new(YUYV.fourcc, TINY)
    };
    assert_eq!(feed.try_format(&request), request);
    assert_eq!(feed.set_format(&request), Ok(request));
    assert_eq!(feed.set_interval(DEFAULT_INTERVAL), Ok(DEFAULT_INTERVAL));

    let queue = Queue::mmap(&feed, 2).unwrap();
    let mut free: Vec<_> = (0..queue.count()).collect();
    for number in 0..FRAMES {
        let (before, timestamp) = (now(), Duration::from_secs(number.into()) / 30);
        let index = free.pop().unwrap();
        queue.submit(index, &numbered(number), timestamp).unwrap();
        if number == 0 {
            queue.stream_on().unwrap();
        } else {
            // With two buffers in the queue, it waits for one.
            assert_eq!(feed.poll(PollFlags::POLLOUT, PATIENCE), PollFlags::POLLOUT);
            free.push(queue.dequeue().unwrap().index);
        }
        let (_, buffer) = reader.until(Seen::Fed(number)).pop().unwrap();
        assert!(buffer.timestamp >= before, "{buffer:?}");
    }
    assert_eq!(queue.stream_off(), Ok(()));
}

#[test]
fn obs_s_parm_s_fmt_streamon_without_buffers_then_write() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let reader = Reader::start(&camera);

    for numbers in [0..10, 10..20] {
        let feed = camera.feed();
        let capabilities = feed.capability().unwrap().capabilities;
        assert_ne!(capabilities & V4L2_CAP_VIDEO_OUTPUT, 0);
        let mut request = feed.format();
        let interval = Interval::new(1001, 30000);
        assert_eq!(feed.set_interval(interval), Ok(interval));
        (request.fourcc, request.size) = (YUYV.fourcc, TINY);
        request.planes[0].sizeimage = numbered(0).len() as u32;
        feed.set_format(&request).unwrap();
        // It goes on whatever the answer.
        let _ = feed.ioctl(VIDIOC_STREAMON, feed.buffer_type());

        for number in numbers {
            write(&feed, &numbered(number));
            assert_eq!(reader.next(), Seen::Fed(number));
        }
        let _ = feed.ioctl(VIDIOC_STREAMOFF, feed.buffer_type());
    }
}

#[test]
fn pyvirtualcam_write_only_with_zero_stride_and_size_and_its_driver_name() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["driver=v4l2 loopback"]);
    let feed = Video::open_write_only(&camera.feed_path().unwrap());

    let capability = feed.capability().unwrap();
    assert_ne!(capability.capabilities & V4L2_CAP_VIDEO_OUTPUT, 0);
    assert_eq!(text(&capability.driver), "v4l2 loopback");

    let request = Format {
        planes: vec![PlaneFormat::default()],
        ..Format::new(YUV420.fourcc, SMALL)
    };
    let format = feed.set_format(&request).unwrap();
    assert_eq!(format.planes, YUV420.buffer_planes(96, 128));
    write(&feed, &Chart::draw(&format));
    Chart::fed_in(&format).check(&prepare_small(&camera).capture());
}
