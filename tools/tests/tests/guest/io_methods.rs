// SPDX-License-Identifier: GPL-2.0

//! The ways in which frames reach a program.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{GREY, NV12M, YUV420, YUV420M, YUYV},
        Frame, Picture, PixelFormat,
    },
    system::{Camera, Module, Vm, CONTIGUOUS, MPLANE},
    uapi::*,
    v4l2::{Format, Queue, Video},
    Errno,
};
use std::{fs, path::Path};

/// Cameras and formats that differ in how a buffer reaches the DMA engine.
const SCATTERED: [(&[&str], PixelFormat); 3] = [(&[], YUYV), (&[], YUV420), (&[MPLANE], YUV420M)];
const IN_ONE_PIECE: [(&[&str], PixelFormat); 2] =
    [(&[CONTIGUOUS], YUV420), (&[CONTIGUOUS, MPLANE], NV12M)];

/// Streams until every buffer has been used twice.
#[track_caller]
fn check_stream(queue: &Queue) {
    queue.start().unwrap();
    for _ in 0..2 * queue.count() {
        Picture::DEFAULT.check(&queue.next_frame());
    }
}

#[test]
fn mmap() {
    let vm = Vm::enter();

    for (settings, format) in SCATTERED.into_iter().chain(IN_ONE_PIECE) {
        let camera = Camera::new(&vm, settings);
        check_stream(&Queue::mmap(&prepare(&camera, format, QVGA), 2).unwrap());
    }
}

#[test]
fn userptr() {
    let vm = Vm::enter();

    for (settings, format) in SCATTERED {
        let camera = Camera::new(&vm, settings);
        check_stream(&Queue::userptr(&prepare(&camera, format, QVGA), 2).unwrap());
    }
}

#[test]
fn a_contiguous_camera_has_no_userptr() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[CONTIGUOUS]);
    let video = camera.video();

    let answer = video.request_buffers(V4L2_MEMORY_MMAP, 0).unwrap();
    assert_eq!(answer.capabilities & V4L2_BUF_CAP_SUPPORTS_USERPTR, 0);
    assert_eq!(Queue::userptr(&video, 2).err(), Some(Errno::EINVAL));
}

#[test]
fn exported_buffers() {
    let vm = Vm::enter();

    for (settings, format) in SCATTERED.into_iter().chain(IN_ONE_PIECE) {
        let camera = Camera::new(&vm, settings);
        let mut queue = Queue::mmap(&prepare(&camera, format, QVGA), 2).unwrap();
        queue.remap_through_dmabuf().unwrap();
        check_stream(&queue);
    }
}

#[test]
fn buffers_imported_from_another_camera() {
    let vm = Vm::enter();

    for (settings, format) in SCATTERED.into_iter().chain(IN_ONE_PIECE) {
        let (camera, lender) = (Camera::new(&vm, settings), Camera::new(&vm, settings));
        let exporter = Queue::mmap(&prepare(&lender, format, QVGA), 2).unwrap();
        check_stream(&Queue::dmabuf(&prepare(&camera, format, QVGA), &exporter).unwrap());
    }
}

#[test]
fn buffers_imported_from_another_driver() {
    let vm = Vm::enter();
    let _vivid = Module::load(&vm, "vivid", &["n_devs=1", "node_types=1"]).unwrap();
    let mut nodes = fs::read_dir("/sys/devices/platform/vivid.0/video4linux").unwrap();
    let name = nodes.next().unwrap().unwrap().file_name();
    let vivid = Video::open(&Path::new("/dev").join(name));
    let camera = Camera::new(&vm, &[]);

    let exporter = Queue::mmap(&vivid, MIN_BUFFERS).unwrap();
    check_stream(&Queue::dmabuf(&prepare_small(&camera), &exporter).unwrap());
}

#[test]
fn a_buffer_may_bring_other_memory_each_time() {
    let vm = Vm::enter();
    let (camera, lender) = (Camera::new(&vm, &[]), Camera::new(&vm, &[]));
    let exporter = Queue::mmap(&prepare_small(&lender), MIN_BUFFERS).unwrap();
    let video = prepare_small(&camera);

    let check = |mut queue: Queue| {
        queue.start().unwrap();
        for _ in 0..queue.count() {
            queue.take();
        }
        queue.fill(0);
        queue.swap_memory(0, 1);
        queue.enqueue(0).unwrap();
        Picture::DEFAULT.check(&queue.frame(&queue.take()));
    };
    check(Queue::userptr(&video, MIN_BUFFERS).unwrap());
    check(Queue::dmabuf(&video, &exporter).unwrap());
}

#[test]
fn an_imported_buffer_that_is_too_small_is_refused() {
    let vm = Vm::enter();
    let (camera, lender) = (Camera::new(&vm, &[]), Camera::new(&vm, &[]));
    let exporter = Queue::mmap(&prepare(&lender, GREY, QVGA), 2).unwrap();

    let queue = Queue::dmabuf(&prepare_small(&camera), &exporter).unwrap();
    assert_eq!(queue.enqueue(0).err(), Some(Errno::EINVAL));
}

/// Reads one frame, in pieces of at most `piece` bytes.
fn read_frame(video: &Video, format: &Format, piece: usize) -> Frame {
    let size = format.planes[0].sizeimage as usize;
    let mut bytes = Vec::new();
    while bytes.len() < size {
        bytes.extend(video.read(piece).unwrap());
    }
    Frame::new(format, bytes)
}

#[test]
fn read_gives_frame_after_frame_whole_or_in_pieces() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let video = prepare(&camera, YUV420, QVGA);
        let format = video.format();

        let frames = [1 << 20, 9999, 1 << 20].map(|piece| read_frame(&video, &format, piece));
        frames
            .iter()
            .for_each(|frame| Picture::DEFAULT.check(frame));
        let numbers = frames.map(|frame| frame.strip());
        assert!(
            numbers[0] == 0 && numbers.is_sorted_by(|a, b| a < b),
            "{numbers:?}"
        );
    }
}

#[test]
fn read_holds_the_camera_until_the_file_is_closed() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let (reader, other) = (prepare_small(&camera), camera.video());

    reader.read(1).unwrap();
    assert_eq!(other.read(1), Err(Errno::EBUSY));
    assert_eq!(other.set_format(&other.format()), Err(Errno::EBUSY));
    assert_eq!(Queue::mmap(&other, 2).err(), Some(Errno::EBUSY));

    drop(reader);
    Picture::DEFAULT.check(&other.capture());
}

#[test]
fn read_refuses_a_format_with_separate_planes() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[MPLANE]);
    let video = prepare(&camera, NV12M, QVGA);

    // The choice of this error is videobuf2's.
    assert_eq!(video.read(1), Err(Errno::EBUSY));
    Picture::DEFAULT.check(&video.capture());
}
