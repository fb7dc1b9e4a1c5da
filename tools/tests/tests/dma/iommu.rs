// SPDX-License-Identifier: GPL-2.0

//! Capture under `tools/vm --iommu`.
//!
//! The IOMMU translates for PCI devices. The simulated engine is a platform device, which has to
//! keep its direct mapping beside them.

use crate::streams::*;
use rcam_tests::{
    system::{Camera, Part, Vm},
    v4l2::Queue,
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
