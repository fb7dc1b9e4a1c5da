// SPDX-License-Identifier: GPL-2.0

//! A frame is read in the layout that the feed has granted.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::formats::*,
    system::{Camera, Vm, ANY_SIZE, FEED},
    v4l2::{Format, PlaneFormat, Queue, Size},
    Errno,
};
use std::time::Duration;

/// Its rows of luma are whole words, and those of chroma are not.
const SIZE: Size = Size::new(52, 32);
const TIGHT_LEN: u32 = SIZE.width * SIZE.height * 3 / 2;

fn request(bytesperline: u32, sizeimage: u32) -> Format {
    Format {
        planes: vec![PlaneFormat {
            bytesperline,
            sizeimage,
        }],
        ..Format::new(YUV420.fourcc, SIZE)
    }
}

/// Lays a frame of YU12 out with `stride`, as the V4L2 reference says.
fn pad(frame: &[u8], stride: usize) -> Vec<u8> {
    let width = SIZE.width as usize;
    let (luma, chroma) = frame.split_at(width * SIZE.height as usize);
    let rows = Iterator::chain(luma.chunks(width), chroma.chunks(width / 2));
    let padding = |row: &[u8]| vec![0xee; row.len() * stride / width - row.len()];
    rows.flat_map(|row| [row, &padding(row)].concat()).collect()
}

#[test]
fn a_frame_in_the_granted_layout_arrives_exact_whatever_is_in_the_buffer() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, ANY_SIZE, "hold_ms=0"]);
    let (feed, video) = (camera.feed(), prepare(&camera, YUV420, SIZE));

    // v4l2-ctl sends a stale `sizeimage`, ffmpeg the true one, and GStreamer none.
    for (number, (stride, sizeimage, granted)) in (0..).zip([
        (52, 614_400, 52),
        (56, 614_400, 56),
        (56, TIGHT_LEN, 52),
        (52, 0, 56),
        (0, 0, 52),
    ]) {
        let format = feed.set_format(&request(stride, sizeimage)).unwrap();
        assert_eq!(format.planes[0].bytesperline, granted);
        let bytes = pad(&noise(number, TIGHT_LEN as usize), granted as usize);

        let mut queue = Queue::mmap(&feed, 2).unwrap();
        // v4l2-ctl takes a buffer's length for that of a frame.
        assert_eq!(
            queue.query(0).unwrap().planes[0].length as usize,
            bytes.len()
        );
        queue.fill(0x80);
        queue.submit(0, &bytes, Duration::ZERO).unwrap();
        queue.stream_on().unwrap();
        assert_eq!(number_of(video.capture().bytes()), Some(number));
    }
}

#[test]
fn a_stride_that_is_only_sent_back_pads_nothing() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();

    // The 1280 bytes of a new feed's row are this one's, rounded up to a word.
    let request = Format {
        fourcc: RGB24.fourcc,
        size: Size::new(426, 240),
        ..feed.format()
    };
    assert_eq!(
        feed.set_format(&request).unwrap().planes[0].bytesperline,
        1278
    );
}

#[test]
fn a_writer_that_ignores_a_longer_stride_is_told() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();

    feed.set_format(&request(52, 0)).unwrap();
    assert_eq!(
        feed.write(&noise(0, TIGHT_LEN as usize)),
        Err(Errno::EINVAL)
    );
    vm.expect_log(&["52x32 cannot be shown", "2496 bytes"]);
}
