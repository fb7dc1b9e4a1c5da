// SPDX-License-Identifier: GPL-2.0

//! Compressed frames. That the camera's own decode to the right picture is checked in
//! `stock_only::feed_ffmpeg`.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Frame, Picture},
    system::{wait_for, Camera, Vm, MPLANE},
    uapi::*,
    v4l2::{Format, Fourcc, Size, Video},
    Errno,
};

pub const WITH_MJPG: &str = "formats=MJPG YUYV";

const START_OF_IMAGE: [u8; 2] = [0xff, 0xd8];
const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];

/// Sets a compressed format, which must be granted as it is.
#[track_caller]
pub fn set_compressed(video: &Video, fourcc: Fourcc, size: Size) -> Format {
    let granted = video.set_format(&Format::new(fourcc, size)).unwrap();
    assert_eq!((granted.fourcc, granted.size), (fourcc, size));
    assert_eq!(granted.planes[0].bytesperline, 0);
    granted
}

/// A frame of `len` bytes. Nothing decodes it, so only its ends need be those of a JPEG.
fn compressed(len: usize) -> Vec<u8> {
    [
        &START_OF_IMAGE,
        &noise(len as u32, len - 4)[..],
        &END_OF_IMAGE,
    ]
    .concat()
}

/// The size in the header of a baseline JPEG, which must end where `bytes` do.
#[track_caller]
fn jpeg_size(bytes: &[u8]) -> Size {
    assert!(bytes.starts_with(&START_OF_IMAGE) && bytes.ends_with(&END_OF_IMAGE));
    let word = |at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
    let mut segment = 2;
    while word(segment) != 0xffc0 {
        segment += 2 + usize::from(word(segment + 2));
    }
    Size::new(word(segment + 7).into(), word(segment + 5).into())
}

/// Opens both nodes, and sets them to MJPG at the size [`SMALL`].
fn open_both(camera: &Camera) -> [Video; 2] {
    [camera.feed(), camera.video()].map(|node| {
        set_compressed(&node, MJPG, SMALL);
        node
    })
}

#[test]
fn both_nodes_list_it_as_compressed_once_it_is_named() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[WITH_MJPG]);

    for (node, expected) in [
        (camera.feed(), feed_fourccs(&COMPRESSED)),
        (camera.video(), fourccs(&[YUYV], &[MJPG])),
    ] {
        let list = node.formats(0, 0);
        assert_eq!(listed(&list), expected);
        for entry in list {
            let flagged = entry.flags & V4L2_FMT_FLAG_COMPRESSED != 0;
            assert_eq!(flagged, COMPRESSED.contains(&Fourcc(entry.pixelformat)));
        }
    }
}

#[test]
fn frames_of_differing_length_pass_through_with_their_true_bytesused() {
    let vm = Vm::enter();

    for settings in [&[][..], &[MPLANE]] {
        let camera = fed_camera(&vm, &[EXACT, &[WITH_MJPG], settings].concat());
        for method in Method::ALL {
            let [feed, video] = open_both(&camera);
            let most = frame_len(&feed.format());
            let queue = video.stream(2);
            let mut producer = Producer::on(&vm, feed, method);

            for len in [5000, 101, most, 4096, 4097, 8, most - 1, 777] {
                producer.try_send(&compressed(len)).unwrap();
                let frame = queue.next_compressed();
                assert_eq!(frame.len(), len, "{method:?}");
                assert!(frame == compressed(len), "{method:?}");
            }
        }
    }
}

#[test]
fn a_frame_is_repeated_and_held_as_it_is_whatever_the_controls() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[WITH_MJPG, FOREVER]);
    let [feed, video] = open_both(&camera);
    video.set_control(V4L2_CID_HFLIP, 1).unwrap();
    video.set_control(V4L2_CID_BRIGHTNESS, 50).unwrap();
    write(&feed, &compressed(1234));
    drop(feed);

    let queue = video.stream(2);
    for _ in 0..3 {
        assert!(queue.next_compressed() == compressed(1234));
    }
}

#[test]
fn a_write_of_more_than_sizeimage_is_refused_whole() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[EXACT, &[WITH_MJPG]].concat());
    let [feed, video] = open_both(&camera);

    let too_long = compressed(frame_len(&feed.format()) + 1);
    assert_eq!(feed.write(&too_long), Err(Errno::EMSGSIZE));
    write(&feed, &compressed(500));
    assert!(video.stream(2).next_compressed() == compressed(500));
}

#[test]
fn any_other_reader_gets_flagged_buffers_or_eio_and_the_log_says_why() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[WITH_MJPG, "hold_ms=0"]);
    let [feed, video] = open_both(&camera);
    write(&feed, &compressed(1234));

    set_compressed(&video, MJPG, TINY);
    next_flagged(&video, &video.stream(2));
    vm.expect_log(&["JP", "128x96"]);

    let format = set_format(&video, YUYV, SMALL);
    next_flagged(&video, &video.stream(2));
    vm.expect_log(&["JP", "128x96"]);

    let read = || video.read(frame_len(&format));
    for _ in 0..2 * MIN_BUFFERS {
        assert_eq!(read(), Err(Errno::EIO));
    }
    vm.expect_log(&["JP", "128x96"]);
    drop(feed);
    let bytes = wait_for("a good frame", || read().ok());
    Picture::DEFAULT.check(&Frame::new(&format, bytes));
}

#[test]
fn the_test_picture_and_uncompressed_footage_are_compressed() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["formats=MJPG JPEG", "hold_ms=0"]);
    let video = camera.video();

    for fourcc in COMPRESSED {
        let most = frame_len(&set_compressed(&video, fourcc, SMALL));
        let capture = || video.stream(2).next_compressed();
        let picture = capture();
        let (feed, _) = feed_chart(&camera, YUV420, ODD);
        let footage = capture();
        drop(feed);
        // Noise is the hardest to compress, and has to fit all the same.
        let feed = camera.feed();
        write(
            &feed,
            &noise(1, frame_len(&set_format(&feed, RGB24, SMALL))),
        );
        let worst = capture();

        assert!(picture != footage && footage.len() < worst.len() && worst.len() <= most);
        for frame in [picture, footage, worst] {
            assert_eq!(jpeg_size(&frame), SMALL);
        }
    }
}
