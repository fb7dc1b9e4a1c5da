// SPDX-License-Identifier: GPL-2.0

//! What a feed cannot show is an error for its producer, and never a wrong picture.

use super::{mjpeg::*, rig::*};
use crate::common::*;
use rcam_tests::{
    image::formats::YUYV,
    system::Vm,
    v4l2::{Format, Size},
    Errno,
};

#[test]
fn a_write_in_a_format_that_was_replaced_fails() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();

    let granted = feed.set_format(&Format::new(H264, TINY)).unwrap();
    assert_eq!(granted.fourcc, YUYV.fourcc);
    for len in [100, frame_len(&granted) + 100] {
        assert_eq!(feed.write(&noise(0, len)), Err(Errno::EINVAL));
        vm.expect_log(&["H264 64x48 cannot be shown", &format!("{len} bytes")]);
    }
    let reader = Reader::start(&camera);
    assert_eq!(reader.next(), Seen::TestPicture);

    // A producer that has noticed goes on, in pieces too.
    write(&feed, &numbered(1));
    for piece in numbered(2).chunks(1000) {
        write(&feed, piece);
    }
    reader.until(Seen::Fed(2));
}

#[test]
fn a_write_at_a_size_that_was_replaced_fails() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["feed_max_size=64x48"]);
    let feed = camera.feed();

    let granted = feed.set_format(&Format::new(YUYV.fourcc, Size::new(80, 60)));
    assert_eq!(granted.unwrap().size, TINY);
    assert_eq!(feed.write(&noise(0, 80 * 60 * 2)), Err(Errno::EINVAL));
    vm.expect_log(&["YUYV 80x60 cannot be shown"]);
}

#[test]
fn compressed_frames_of_a_size_that_no_reader_can_have_are_refused() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[WITH_MJPG]);
    let feed = camera.feed();

    set_compressed(&feed, MJPG, ODD);
    assert_eq!(feed.write(&noise(0, 500)), Err(Errno::EINVAL));
    vm.expect_log(&["MJPG", "161x121", "cannot be shown"]);
}

#[test]
fn h264_as_mp4_stores_it_is_refused() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["formats=H264"]);
    let feed = camera.feed();
    set_compressed(&feed, H264, TINY);

    let with_length = [&600_u32.to_be_bytes()[..], &noise(0, 600)].concat();
    assert_eq!(feed.write(&with_length), Err(Errno::EINVAL));
    assert_eq!(feed.write(&with_length), Err(Errno::EIO));
    vm.expect_log(&["H264", "no start code"]);
}
