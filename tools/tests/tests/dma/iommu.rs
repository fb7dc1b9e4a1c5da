// SPDX-License-Identifier: GPL-2.0

//! Capture under `tools/vm --iommu`.
//!
//! The IOMMU translates for PCI devices. The simulated engine is a platform device, which has to
//! keep its direct mapping beside them.

use crate::streams::*;
use rcam_tests::{
    system::{edu, Camera, Part, Vm},
    v4l2::{Mapping, Queue, Video},
};
use std::fs;

fn enter() -> Vm {
    let vm = Vm::enter();
    let groups = fs::read_dir("/sys/kernel/iommu_groups").unwrap();
    let kinds: Vec<_> = groups
        .map(|group| fs::read_to_string(group.unwrap().path().join("type")).unwrap())
        .collect();
    assert!(
        kinds.iter().any(|kind| kind.starts_with("DMA")),
        "no IOMMU translates in this boot: the groups are {kinds:?}"
    );
    vm
}

#[test]
fn mmap() {
    let cases = [&SCATTERED[..], &IN_ONE_PIECE].concat();
    check_picture(&enter(), &cases, Queue::mmap);
}

#[test]
fn userptr() {
    check_picture(&enter(), &SCATTERED, Queue::userptr);
}

#[test]
fn imported_buffers() {
    check_import(&enter());
}

#[test]
fn footage() {
    check_footage(&enter());
}

#[test]
fn the_engine_is_not_behind_it() {
    let vm = enter();
    let camera = Camera::new(&vm, &[]);
    assert!(camera.driver(Part::Dma).is_some());
    let engine = camera.device(Part::Dma).directory();
    assert!(!engine.join("iommu_group").exists());
}

/// Removing a device takes it out of its IOMMU domain, after which its addresses mean nothing.
#[test]
fn a_buffer_outlives_the_controller_and_its_domain() {
    let vm = enter();
    let (_module, device) = edu::load(&vm);
    let kind = fs::read_to_string(device.directory().join("iommu_group/type")).unwrap();
    assert!(kind.starts_with("DMA"), "the device's domain is {kind}");

    let video = Video::open(&device.video_path().unwrap());
    let len = edu::picture(0).len();
    assert_eq!(video.read(len), Ok(edu::picture(0)));
    drop(video);

    let queue = Video::open(&device.video_path().unwrap()).stream(2);
    let [first, second] = [queue.take().index, queue.take().index];
    let mapped = queue.map(first).unwrap().remove(0);
    let exported = queue.export(second, 0).unwrap();

    fs::write(device.directory().join("remove"), "1").unwrap();
    drop(queue);
    let exported = Mapping::of_dmabuf(exported).unwrap();
    exported.sync();
    assert_eq!(
        [mapped, exported].map(|it| it.read(len)),
        [0, 1].map(edu::picture)
    );

    fs::write("/sys/bus/pci/rescan", "1").unwrap();
    let frame = Video::open(&device.video_path().unwrap()).capture();
    assert_eq!(frame.bytes(), edu::picture(0));
}
