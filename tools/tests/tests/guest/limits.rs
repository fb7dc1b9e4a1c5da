// SPDX-License-Identifier: GPL-2.0

//! What an application cannot have, and what it cannot do to the system by asking.

use crate::common::*;
use nix::sys::mman::MapFlags;
use rcam_tests::{
    image::formats::{XBGR32, YUYV},
    system::{wait_for, Camera, Part, Task, Vm, ANY_SIZE, FEED, METADATA},
    uapi::*,
    v4l2::{Format, Interval, Mapping, Plane, Queue, Size, Video},
    Errno, Result,
};
use std::fs;

const MIB: u32 = 1 << 20;
const MAX_MEMORY: u32 = 1024 * MIB;

/// Asks for buffers that have no memory until they are queued. The limit is the same for them.
fn create(video: &Video, count: u32, bytes: u32) -> Result<u32> {
    create_of(video, V4L2_MEMORY_DMABUF, count, bytes)
}

fn create_of(video: &Video, memory: u32, count: u32, bytes: u32) -> Result<u32> {
    let mut format = video.format();
    format.planes[0].sizeimage = bytes;
    let request = v4l2_create_buffers {
        count,
        memory,
        format: format.to_v4l2(video.buffer_type()),
        ..Default::default()
    };
    Ok(video.ioctl(VIDIOC_CREATE_BUFS, request)?.count)
}

#[test]
fn huge_sizes_and_rates_are_adjusted() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE, FEED]);
    let huge = Format::new(YUYV.fourcc, Size::new(u32::MAX, u32::MAX));

    for video in [camera.video(), camera.feed()] {
        assert_eq!(video.set_format(&huge).unwrap().size, LARGEST);
    }
    let granted = camera.video().set_interval(Interval::fps(u32::MAX));
    assert_eq!(granted, Ok(Interval::fps(RATES[0])));
}

#[test]
fn a_request_for_256_buffers_at_1080p_gets_32() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare(&camera, XBGR32, Size::new(1920, 1080));

    let granted = video.request_buffers(V4L2_MEMORY_MMAP, 256).unwrap();
    assert_eq!(granted.count, 32);
}

#[test]
fn a_queue_has_at_most_a_gibibyte() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE, FEED]);

    for video in [camera.video(), camera.feed()] {
        assert_eq!(create(&video, 1, MAX_MEMORY + 1), Err(Errno::ENOMEM));
        assert_eq!(create(&video, 32, MAX_MEMORY / 3), Ok(3));
        assert_eq!(create(&video, 1, MAX_MEMORY / 3), Err(Errno::ENOMEM));
        video.request_buffers(V4L2_MEMORY_DMABUF, 0).unwrap();

        let image = set_format(&video, XBGR32, LARGEST).planes[0].sizeimage;
        let granted = video.request_buffers(V4L2_MEMORY_DMABUF, 32).unwrap();
        assert_eq!(granted.count, MAX_MEMORY / image);
    }
}

/// The length of the memory that [`check_lengths_count`] offers.
const LONG: u32 = 4 * MIB;

/// Leaves a queue room for `mapping` twice, by a buffer that has no memory, and offers it thrice.
#[track_caller]
fn check_lengths_count(video: &Video, memory: u32, mapping: &Mapping) {
    let image = set_format(video, YUYV, QVGA).planes[0].sizeimage;
    let queue = Queue::bare(video, memory, 3).unwrap();
    assert_eq!(create_of(video, memory, 1, MAX_MEMORY - 11 * MIB), Ok(1));
    let offer = |request, index, length| {
        let planes = [Plane::with_length(mapping, length)];
        queue.offer(request, index, &planes).map(drop)
    };

    assert_eq!(offer(VIDIOC_QBUF, 0, LONG), Ok(()));
    assert_eq!(offer(VIDIOC_PREPARE_BUF, 1, LONG), Ok(()));
    assert_eq!(offer(VIDIOC_QBUF, 2, LONG), Err(Errno::ENOMEM));
    assert_eq!(offer(VIDIOC_PREPARE_BUF, 2, LONG), Err(Errno::ENOMEM));
    assert_eq!(create_of(video, memory, 1, LONG), Err(Errno::ENOMEM));
    assert_eq!(offer(VIDIOC_QBUF, 2, image), Ok(()));

    // A buffer's new length takes the place of its old one.
    queue.stream_off().unwrap();
    assert_eq!(offer(VIDIOC_QBUF, 0, LONG - 1), Ok(()));
    assert_eq!(offer(VIDIOC_QBUF, 1, image), Ok(()));
    assert_eq!(offer(VIDIOC_QBUF, 2, LONG), Ok(()));
}

#[test]
fn the_lengths_of_user_pointers_count_against_the_gibibyte() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let mapping = Mapping::anonymous(LONG as usize, MapFlags::empty()).unwrap();

    check_lengths_count(&camera.video(), V4L2_MEMORY_USERPTR, &mapping);
}

#[test]
fn the_lengths_of_dmabufs_count_against_the_gibibyte() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let mapping = dmabuf(&vm, &[], LONG);

    for video in [camera.video(), camera.feed()] {
        check_lengths_count(&video, V4L2_MEMORY_DMABUF, &mapping);
    }
}

/// The bytes of this process that have memory behind them.
fn resident() -> u64 {
    let counts = fs::read_to_string("/proc/self/statm").unwrap();
    counts.split(' ').nth(1).unwrap().parse::<u64>().unwrap() * 4096
}

#[test]
fn a_user_pointer_of_more_than_a_gibibyte_is_refused_before_it_is_pinned() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let queue = Queue::bare(&video, V4L2_MEMORY_USERPTR, 1).unwrap();
    let mapping = Mapping::anonymous(MAX_MEMORY as usize + 1, MapFlags::MAP_NORESERVE).unwrap();

    // Pinning a page would first give it memory.
    let before = resident();
    let result = queue.offer(VIDIOC_QBUF, 0, &[Plane::of(&mapping)]);
    assert_eq!(result.err(), Some(Errno::ENOMEM));
    assert!(resident() < before + u64::from(16 * MIB));

    let image = Plane::with_length(&mapping, video.format().planes[0].sizeimage);
    queue.offer(VIDIOC_QBUF, 0, &[image]).unwrap();
    queue.stream_on().unwrap();
    queue.take();
}

#[test]
fn the_largest_size_at_the_highest_rate_can_be_controlled_and_stopped() {
    let vm = Vm::enter();
    let (camera, other) = (Camera::new(&vm, &[ANY_SIZE]), Camera::new(&vm, &[]));
    let video = prepare(&camera, YUYV, LARGEST);
    let queue = video.stream(MIN_BUFFERS);
    queue.skip();

    assert_eq!(video.set_control(V4L2_CID_HFLIP, 1), Ok(1));
    check_works(&other);
    assert_eq!(Task::spawn(move || queue.stream_off()).finish(), Ok(()));
}

#[test]
fn log_status_cannot_flood_the_log() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, METADATA]);
    let (video, feed, sensor) = (camera.video(), camera.feed(), camera.sensor());
    let metadata = camera.metadata();

    for _ in 0..100 {
        for node in [&*video, &*feed, &*sensor] {
            assert_eq!(node.ioctl(VIDIOC_LOG_STATUS, ()), Ok(()));
        }
        // The limit does not make a node seem to have the ioctl.
        assert_eq!(metadata.ioctl(VIDIOC_LOG_STATUS, ()), Err(Errno::ENOTTY));
    }
    let logged = vm.claim_log(&["START STATUS"]);
    assert!(logged < 100, "{logged} of 300");

    wait_for("logging to resume", || {
        video.ioctl(VIDIOC_LOG_STATUS, ()).unwrap();
        (vm.claim_log(&["START STATUS"]) > 0).then_some(())
    });
    assert!(vm.claim_log(&["callbacks suppressed"]) > 0);
}

#[test]
fn a_blocked_dqevent_ends_with_its_node() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let nodes = [
        (*camera.video()).clone(),
        (*camera.sensor()).clone(),
        (*camera.feed()).clone(),
    ];
    let waiters = nodes.map(|node| {
        Task::spawn(move || node.ioctl(VIDIOC_DQEVENT, v4l2_event::default()).map(drop))
    });
    waiters.iter().for_each(Task::wait_until_blocked);

    camera.unbind(Part::Sensor);
    camera.unbind(Part::Feed);
    assert_eq!(waiters.map(Task::finish), [Err(Errno::ENODEV); 3]);
}
