// SPDX-License-Identifier: GPL-2.0

//! Buffers that a test holds on to while their camera is taken away.

use crate::tiny::{LEN, SIZE};
use rcam_tests::{
    image::{formats::YUYV, noise, number_of},
    system::{wait_for, Camera},
    v4l2::{Format, Mapping, Queue, Video},
    Result,
};
use std::os::fd::OwnedFd;

/// A mapped buffer and an exported one, of the video node and of the feed. Each has a number in it.
pub struct Keepsakes([(Mapping, OwnedFd); 2]);

fn map(export: &OwnedFd) -> Mapping {
    Mapping::of_dmabuf(export.try_clone().unwrap()).unwrap()
}

/// Gives the queue up again, so that the load can stream.
fn take_from(node: &Video) -> Result<(Mapping, OwnedFd)> {
    node.set_format(&Format::new(YUYV.fourcc, SIZE))?;
    // Any file can map a queue's buffers, and the load overwrites the first.
    let queue = Queue::mmap(node, 3)?;
    Ok((queue.map(1)?.remove(0), queue.export(2, 0)?))
}

impl Keepsakes {
    /// Waits for a turn on each queue.
    pub fn take(camera: &Camera) -> Self {
        let nodes = [camera.video(), camera.feed()];
        let kept = nodes.map(|node| wait_for("an idle queue", || take_from(&node).ok()));
        for (mapping, export) in &kept {
            mapping.write(&noise(1, LEN));
            map(export).write(&noise(2, LEN));
        }
        Self(kept)
    }

    /// Checks that the buffers can still be mapped and synced and are unchanged, and frees them.
    #[track_caller]
    pub fn check(self) {
        for (mapping, export) in self.0 {
            let exported = map(&export);
            exported.sync();
            let numbers = [mapping, exported].map(|it| number_of(&it.read(LEN)));
            assert_eq!(numbers, [Some(1), Some(2)]);
        }
    }
}
