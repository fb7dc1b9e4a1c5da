// SPDX-License-Identifier: GPL-2.0

//! The streams that must be right however memory is mapped.

use rcam_tests::{
    image::{formats::*, noise, number_of, Picture, PixelFormat},
    system::{Camera, Vm, CONTIGUOUS, FEED, LOSSLESS, MPLANE},
    v4l2::{Format, Interval, Queue, Size, Video},
    Result,
};

const QVGA: Size = Size::new(320, 240);

/// The settings of a camera, and a format for it.
pub type Case = (&'static [&'static str], PixelFormat);

/// Cameras and formats that differ in how a buffer reaches the DMA engine.
pub const SCATTERED: [Case; 3] = [(&[], YUYV), (&[], YUV420), (&[MPLANE], YUV420M)];
pub const IN_ONE_PIECE: [Case; 2] = [(&[CONTIGUOUS], YUV420), (&[CONTIGUOUS, MPLANE], NV12M)];

/// A way to get buffers, such as [`Queue::mmap`].
pub type Allocate = fn(&Video, u32) -> Result<Queue>;

/// Opens the video node, and sets it up for the highest rate.
#[track_caller]
pub fn prepare(camera: &Camera, format: PixelFormat, size: Size) -> Video {
    let video = camera.video();
    let granted = video.set_format(&Format::new(format.fourcc, size)).unwrap();
    assert_eq!((granted.fourcc, granted.size), (format.fourcc, size));
    video.set_interval(Interval::fps(120)).unwrap();
    video
}

/// Streams until every buffer has been used twice.
#[track_caller]
pub fn check_stream(queue: &Queue) {
    queue.start().unwrap();
    for _ in 0..2 * queue.count() {
        Picture::DEFAULT.check(&queue.next_frame());
    }
}

/// Checks the test picture of each case.
pub fn check_picture(vm: &Vm, cases: &[Case], allocate: Allocate) {
    for &(settings, format) in cases {
        let camera = Camera::new(vm, settings);
        let queue = allocate(&prepare(&camera, format, QVGA), 4).unwrap();
        check_stream(&queue);
    }
}

/// Checks the test picture in the buffers of another camera.
pub fn check_import(vm: &Vm) {
    let (camera, lender) = (Camera::new(vm, &[]), Camera::new(vm, &[]));
    let exporter = Queue::mmap(&prepare(&lender, YUYV, QVGA), 4).unwrap();
    check_stream(&Queue::dmabuf(&prepare(&camera, YUYV, QVGA), &exporter).unwrap());
}

/// Checks that fed frames arrive bit for bit.
pub fn check_footage(vm: &Vm) {
    let camera = Camera::new(vm, &[FEED, LOSSLESS, "hold_ms=forever"]);
    let feed = camera.feed();
    let format = feed.set_format(&Format::new(YUYV.fourcc, QVGA)).unwrap();
    let len = format.planes[0].sizeimage as usize;
    let queue = prepare(&camera, YUYV, QVGA).stream(4);

    for number in 0..2 * queue.count() {
        assert_eq!(feed.write(&noise(number, len)), Ok(len));
        assert_eq!(number_of(queue.next_frame().bytes()), Some(number));
    }
}
