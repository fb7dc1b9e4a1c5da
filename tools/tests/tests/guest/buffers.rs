// SPDX-License-Identifier: GPL-2.0

//! Allocating, preparing and removing buffers.

use crate::common::*;
use rcam_tests::{
    image::{formats::NV12M, Picture},
    system::{Camera, Vm, MPLANE},
    uapi::*,
    v4l2::Queue,
    Errno,
};

const MAX_BUFFERS: u32 = 32;

#[test]
fn reqbufs_grants_what_is_asked_for_from_4_to_32() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);

    for count in [1, 2, 5, MAX_BUFFERS, 256, u32::MAX] {
        let answer = video.request_buffers(V4L2_MEMORY_MMAP, count).unwrap();
        assert_eq!(answer.count, count.clamp(MIN_BUFFERS, MAX_BUFFERS));
    }
}

#[test]
fn querybuf_follows_a_buffer_through_its_states() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let queue = Queue::mmap(&video, MIN_BUFFERS).unwrap();
    let states = V4L2_BUF_FLAG_PREPARED | V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE;
    let state = || queue.query(0).unwrap().flags & states;

    assert_eq!(queue.query(0).unwrap().planes[0].length, 320 * 240 * 2);
    assert_eq!(queue.query(MIN_BUFFERS).err(), Some(Errno::EINVAL));
    assert_eq!(state(), 0);

    queue.prepare(0).unwrap();
    assert_eq!(state(), V4L2_BUF_FLAG_PREPARED);
    queue.enqueue(0).unwrap();
    assert_eq!(state(), V4L2_BUF_FLAG_QUEUED);
    assert_eq!(queue.enqueue(0).err(), Some(Errno::EINVAL));

    queue.stream_on().unwrap();
    Picture::DEFAULT.check(&queue.frame(&queue.take()));
    assert_eq!(state(), 0);
}

#[test]
fn create_bufs_adds_to_a_running_stream() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let mut queue = video.stream(MIN_BUFFERS);

    let new = MIN_BUFFERS;
    assert_eq!(queue.create(1, &video.format()), Ok(new..new + 1));
    queue.enqueue(new).unwrap();
    let [.., last] = [(); MIN_BUFFERS as usize + 1].map(|()| queue.take());
    assert_eq!(last.index, new);
    Picture::DEFAULT.check(&queue.frame(&last));
}

#[test]
fn create_bufs_stops_at_32() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let mut queue = Queue::mmap(&video, 30).unwrap();

    assert_eq!(queue.create(5, &video.format()), Ok(30..MAX_BUFFERS));
    assert_eq!(queue.create(1, &video.format()), Err(Errno::ENOBUFS));
}

#[test]
fn create_bufs_refuses_planes_that_cannot_hold_the_image() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[MPLANE]);
    let video = prepare(&camera, NV12M, QVGA);
    let mut queue = Queue::mmap(&video, 0).unwrap();

    for plane in 0..2 {
        let mut too_small = video.format();
        too_small.planes[plane].sizeimage -= 1;
        assert_eq!(queue.create(1, &too_small), Err(Errno::EINVAL));
    }
    let mut too_few = video.format();
    too_few.planes.pop();
    assert_eq!(queue.create(1, &too_few), Err(Errno::EINVAL));
}

#[test]
fn remove_bufs_takes_idle_buffers_out_of_a_running_stream() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let mut queue = prepare_small(&camera).stream(4);

    assert_eq!(queue.remove(0..1), Err(Errno::EBUSY));
    assert_eq!([queue.take().index, queue.take().index], [0, 1]);
    assert_eq!(queue.remove(0..2), Ok(()));
    assert_eq!(queue.query(0).err(), Some(Errno::EINVAL));
    Picture::DEFAULT.check(&queue.fresh_frame());
}

#[test]
fn a_buffer_in_the_place_of_a_removed_one_gets_its_own_frames() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let mut queue = video.stream(4);

    assert_eq!(queue.take().index, 0);
    // This keeps the new buffer from getting the same pages.
    let _removed = queue.map(0).unwrap();
    queue.remove(0..1).unwrap();
    assert_eq!(queue.create(1, &video.format()), Ok(0..1));
    queue.enqueue(0).unwrap();
    for _ in 0..queue.count() {
        Picture::DEFAULT.check(&queue.next_frame());
    }
}

#[test]
fn the_buffers_belong_to_the_opener_that_allocated_them() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let (owner, other) = (prepare_small(&camera), camera.video());
    let queue = owner.stream(2);

    assert_eq!(
        other.request_buffers(V4L2_MEMORY_MMAP, 0),
        Err(Errno::EBUSY)
    );
    assert_eq!(
        other.ioctl(VIDIOC_STREAMOFF, other.buffer_type()),
        Err(Errno::EBUSY)
    );
    drop(other);
    Picture::DEFAULT.check(&queue.fresh_frame());
}
