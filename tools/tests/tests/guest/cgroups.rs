// SPDX-License-Identifier: GPL-2.0

//! Who pays for the memory of a buffer.

use crate::common::*;
use rcam_tests::{
    image::formats::YUYV,
    system::{wait_for, Camera, Cgroup, Program, Vm, CONTIGUOUS, FEED},
    uapi::*,
    v4l2::{Mapping, Queue, Video},
    Errno, Result,
};
use std::{env, panic, path::Path, process};

const MIB: u64 = 1 << 20;
/// The bytes of a buffer.
const IMAGE: u64 = (FULL_HD.width * FULL_HD.height * 2) as u64;
/// More than all else that a test allocates and that the kernel charges ahead, but less than a buffer.
const SLACK: u64 = 3 * MIB;

fn with_format(video: Video) -> Video {
    set_format(&video, YUYV, FULL_HD);
    video
}

#[track_caller]
fn check_charged(cgroup: &Cgroup, buffers: u32, what: &str) {
    let (charge, least) = (cgroup.charge(), u64::from(buffers) * IMAGE);
    assert!(
        charge >= least,
        "{what}: {charge} bytes are charged, of {least}"
    );
}

/// The kernel may free memory in the background.
#[track_caller]
fn wait_until_uncharged(cgroup: &Cgroup) {
    wait_for("the charge to go", || {
        (cgroup.charge() < SLACK).then_some(())
    });
}

/// Checks that buffers are charged until both their queue and their last mapping have gone.
#[track_caller]
fn check_charged_while_kept(vm: &Vm, video: &Video) {
    let cgroup = Cgroup::around_this_process(vm);

    for (what, keep) in [
        ("mapped", Queue::map as fn(&Queue, u32) -> _),
        ("exported", Queue::map_exported),
    ] {
        let queue = Queue::mmap(video, 1).unwrap();
        check_charged(&cgroup, queue.count(), "allocated");

        let kept = [0, 1].map(|index| keep(&queue, index).unwrap());
        drop(queue);
        check_charged(&cgroup, 2, what);

        drop(kept);
        wait_until_uncharged(&cgroup);
    }
}

#[test]
fn the_buffers_of_a_camera_are_charged_for_as_long_as_they_are_kept() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    check_charged_while_kept(&vm, &with_format(camera.video()));
}

#[test]
fn the_buffers_of_a_feed_are_charged_for_as_long_as_they_are_kept() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    check_charged_while_kept(&vm, &with_format(camera.feed()));
}

#[test]
fn the_buffers_behind_read_are_charged() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = with_format(camera.video());
    let cgroup = Cgroup::around_this_process(&vm);

    video.read(1).unwrap();
    check_charged(&cgroup, 1, "read()");
    drop(video);
    wait_until_uncharged(&cgroup);
}

#[test]
fn the_buffers_behind_write_are_charged() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let feed = with_format(camera.feed());
    let cgroup = Cgroup::around_this_process(&vm);

    feed.write(&[0]).unwrap();
    check_charged(&cgroup, 1, "write()");
    drop(feed);
    wait_until_uncharged(&cgroup);
}

#[test]
fn contiguous_buffers_from_cma_are_not_charged() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[CONTIGUOUS]);
    let video = with_format(camera.video());
    let cgroup = Cgroup::around_this_process(&vm);

    let _queue = Queue::mmap(&video, MIN_BUFFERS).unwrap();
    assert!(cgroup.charge() < SLACK, "{} bytes", cgroup.charge());
}

const LIMIT: u64 = 64 * MIB;

/// The variables that make the test program a hoarder: its cgroup, and its node.
const CGROUP: &str = "RCAM_HOARDER_CGROUP";
const NODE: &str = "RCAM_HOARDER_NODE";

/// Allocates buffers, and frees them again but for their mappings.
fn allocate_and_keep(video: &Video) -> Result<Vec<Vec<Mapping>>> {
    let queue = Queue::bare(video, V4L2_MEMORY_MMAP, 6)?;
    (0..queue.count()).map(|index| queue.map(index)).collect()
}

/// Keeps buffers until there is no memory, and fails if they come to more than [`LIMIT`].
fn hoard(video: &Video) {
    let mut kept = Vec::new();
    loop {
        match allocate_and_keep(video) {
            Ok(buffers) => kept.extend(buffers),
            Err(error) => return assert_eq!(error, Errno::ENOMEM),
        }
        let bytes = kept.len() as u64 * IMAGE;
        assert!(bytes <= LIMIT, "{bytes} bytes under a limit of {LIMIT}");
    }
}

/// The hoarder may be killed, so it is a second run of the test program, with only this test.
#[test]
fn a_hoarder_is_stopped_at_the_limit_of_its_cgroup() {
    const NAME: &str = "cgroups::a_hoarder_is_stopped_at_the_limit_of_its_cgroup";
    if let (Some(cgroup), Some(node)) = (env::var_os(CGROUP), env::var_os(NODE)) {
        let result = panic::catch_unwind(|| {
            Cgroup::join(Path::new(&cgroup)).unwrap();
            hoard(&with_format(Video::open(Path::new(&node))));
        });
        // A verdict from this run's harness would be taken for one from the first.
        process::exit(result.is_err().into());
    }

    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let program = env::current_exe().unwrap();

    for node in [camera.video_path().unwrap(), camera.feed_path().unwrap()] {
        let cgroup = Cgroup::limited(&vm, LIMIT);
        let result = Program::new(&vm, program.to_str().unwrap())
            .words("--exact --nocapture --quiet")
            .arg(NAME)
            .env(CGROUP, cgroup.path())
            .env(NODE, &node)
            .try_run();

        match cgroup.kills() {
            0 => assert!(result.is_ok(), "the hoarder has failed on {node:?}"),
            _ => vm.expect_report("invoked oom-killer", "Memory cgroup out of memory: Killed"),
        }
        assert_ne!(cgroup.times_at_limit(), 0, "{node:?}");
        wait_until_uncharged(&cgroup);
    }
    check_works(&camera);
}
