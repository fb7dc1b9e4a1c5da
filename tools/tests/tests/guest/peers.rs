// SPDX-License-Identifier: GPL-2.0

//! Other drivers of the kernel, with habits that ours lack. They are in `rust/media/tests/peers`.

use crate::samples::pattern;
use rcam_tests::{
    image::{formats::YUYV, noise, number_of},
    peers::{unlocked_call_overtakes, GpuBuffer, Placement},
    system::{Camera, Module, Vm, FEED},
    uapi::*,
    v4l2::{Format, Plane, Queue, Size, Video},
    Errno, Result,
};

const SIZE: Size = Size::new(64, 48);
const LEN: usize = 64 * 48 * 2;
const PATTERN_LEN: usize = 320 * 240;

fn load(vm: &Vm) -> Module<'_> {
    Module::load(vm, "rust_media_peers", &[]).unwrap()
}

fn prepare(node: Video) -> Video {
    node.set_format(&Format::new(YUYV.fourcc, SIZE)).unwrap();
    node
}

fn importer(node: &Video) -> Queue {
    Queue::bare(node, V4L2_MEMORY_DMABUF, 2).unwrap()
}

fn enqueue(queue: &Queue, buffer: &GpuBuffer, len: usize) -> Result<()> {
    let plane = Plane::with_length(&buffer.dmabuf, len as u32);
    queue.offer(VIDIOC_QBUF, 0, &[plane]).map(drop)
}

fn check_refused(placement: Placement, reason: &str) {
    let vm = Vm::enter();
    let (_peers, _sample) = (load(&vm), Module::load(&vm, pattern::SAMPLE, &[]).unwrap());
    let camera = Camera::new(&vm, &[FEED]);
    let nodes = [
        (prepare(camera.feed()), LEN),
        (Video::open(&pattern::node()), PATTERN_LEN),
    ];

    for (node, len) in nodes {
        let buffer = GpuBuffer::new(placement, &noise(1, len));
        let queue = importer(&node);
        assert_eq!(enqueue(&queue, &buffer, len), Err(Errno::EINVAL));
        vm.expect_log(&["a DMA-BUF was refused", reason]);
        assert_eq!(buffer.users(), 0);

        // The queue goes on working.
        let buffer = GpuBuffer::new(Placement::System, &noise(1, len));
        assert_eq!(enqueue(&queue, &buffer, len), Ok(()));
    }
}

#[test]
fn a_buffer_in_io_memory_is_refused() {
    check_refused(Placement::Vram, "I/O memory");
}

#[test]
fn a_buffer_without_an_address_is_refused_without_a_warning() {
    check_refused(Placement::Unmappable, "no address");
}

/// Checks that the feed holds a buffer still, shows it, and lets go of it.
fn check_fed(placement: Placement) {
    let vm = Vm::enter();
    let _peers = load(&vm);
    let camera = Camera::new(&vm, &[FEED, "sizes=64x48", "hold_ms=forever"]);
    let buffer = GpuBuffer::new(placement, &noise(5, LEN));
    let queue = importer(&prepare(camera.feed()));

    enqueue(&queue, &buffer, LEN).unwrap();
    let eviction = buffer.evict();
    queue.stream_on().unwrap();
    assert_eq!(
        number_of(prepare(camera.video()).capture().bytes()),
        Some(5)
    );
    assert_eq!(eviction, Err(Errno::EBUSY));

    drop(queue);
    assert_eq!((buffer.users(), buffer.evict()), (0, Ok(())));
}

#[test]
fn a_buffer_that_can_leave_io_memory_is_fed() {
    check_fed(Placement::Migrating);
}

#[test]
fn a_fed_buffer_cannot_be_moved_back_to_io_memory() {
    check_fed(Placement::System);
}

#[test]
fn a_buffer_that_can_leave_io_memory_is_captured_into() {
    let vm = Vm::enter();
    let (_peers, _sample) = (load(&vm), Module::load(&vm, pattern::SAMPLE, &[]).unwrap());
    let buffer = GpuBuffer::new(Placement::Migrating, &noise(1, PATTERN_LEN));
    let queue = importer(&Video::open(&pattern::node()));

    enqueue(&queue, &buffer, PATTERN_LEN).unwrap();
    assert_eq!(buffer.evict(), Err(Errno::EBUSY));
    queue.stream_on().unwrap();
    let sequence = queue.take().sequence;
    assert!(buffer.read(PATTERN_LEN) == pattern::picture(sequence, 0));
}

#[test]
fn a_caller_that_has_not_locked_its_state_waits_for_the_sensor() {
    let vm = Vm::enter();
    let _peers = load(&vm);
    let camera = Camera::new(&vm, &[]);
    assert_eq!(unlocked_call_overtakes(&camera.sensor()), Ok(false));
}
