// SPDX-License-Identifier: GPL-2.0

//! How far the fuzzer has got: in the drivers' code, and through their interface.

use super::requests::{Node, REQUESTS};
use rcam_tests::{raw::Kcov, uapi::*, Errno};
use std::collections::{BTreeMap, BTreeSet};

/// The modules lie within this many bytes of each other.
const SPAN: usize = 1 << 26;
/// No two calls to the tracer are closer than this.
const GRAIN: usize = 4;

/// The name under which a call is counted that has found the camera unplugged.
pub const UNPLUGGED: &str = "a call without a sensor";

/// The name under which a format is counted whose chroma has a longer stride than its luma.
pub const UNEQUAL_STRIDES: &str = "a format with unequal strides";

/// The name under which a buffer is counted that was accepted with another buffer's DMABUF.
pub const SHARED_BY_BUFFERS: &str = "buffers that share a DMABUF";

/// The name under which a buffer is counted that was refused with a `length` beyond its DMABUF.
pub const FALSE_LENGTH: &str = "the refusal of a false length";

/// The name under which a buffer is counted that was accepted with planes that overlap.
pub fn shared_by_planes(memory: u32) -> &'static str {
    match memory {
        V4L2_MEMORY_USERPTR => "planes that overlap in USERPTR",
        _ => "planes that share a DMABUF",
    }
}

/// The name under which a buffer that has come back without an error is counted.
pub fn frame_in(memory: u32) -> &'static str {
    match memory {
        V4L2_MEMORY_MMAP => "a frame in MMAP",
        V4L2_MEMORY_USERPTR => "a frame in USERPTR",
        _ => "a frame in DMABUF",
    }
}

pub struct Progress {
    kcov: Kcov,
    /// A bit for each place in the code.
    reached: Vec<u64>,
    /// The number of those bits that are set.
    pub edges: u64,
    /// The errors of each call. They stand in for coverage of the V4L2 core, which has no tracing.
    errors: BTreeSet<(Node, &'static str, i32)>,
    successes: BTreeMap<(Node, &'static str), u64>,
    pub ioctls: u64,
}

impl Progress {
    pub fn new() -> Self {
        Self {
            kcov: Kcov::start(),
            reached: vec![0; SPAN / GRAIN / 64],
            edges: 0,
            errors: BTreeSet::new(),
            successes: BTreeMap::new(),
            ioctls: 0,
        }
    }

    /// Takes in the code that has run since the last time.
    pub fn collect(&mut self) {
        self.kcov.drain(|address| {
            let place = address as usize % SPAN / GRAIN;
            let (word, bit) = (&mut self.reached[place / 64], 1 << (place % 64));
            if *word & bit == 0 {
                *word |= bit;
                self.edges += 1;
            }
        });
    }

    pub fn record(&mut self, node: Node, name: &'static str, error: Option<Errno>) {
        self.collect();
        match error {
            Some(error) => _ = self.errors.insert((node, name, error as i32)),
            None => *self.successes.entry((node, name)).or_default() += 1,
        }
    }

    /// A number that grows whenever something new happens.
    pub fn score(&self) -> u64 {
        self.edges + (self.errors.len() + self.successes.len()) as u64
    }

    pub fn successes(&self, node: Node, name: &'static str) -> u64 {
        self.successes.get(&(node, name)).copied().unwrap_or(0)
    }

    /// What should have succeeded at least once, and has not.
    pub fn missing(&self) -> Vec<(Node, &'static str)> {
        let ioctls = REQUESTS
            .iter()
            .flat_map(|request| request.nodes.iter().map(|&node| (node, request.name)));
        let others = [
            (Node::Video, frame_in(V4L2_MEMORY_MMAP)),
            (Node::Video, frame_in(V4L2_MEMORY_USERPTR)),
            (Node::Video, frame_in(V4L2_MEMORY_DMABUF)),
            (Node::Video, "mmap"),
            (Node::Video, "read"),
            (Node::Video, UNPLUGGED),
            (Node::Video, UNEQUAL_STRIDES),
            (Node::Video, shared_by_planes(V4L2_MEMORY_USERPTR)),
            (Node::Video, shared_by_planes(V4L2_MEMORY_DMABUF)),
            (Node::Video, SHARED_BY_BUFFERS),
            (Node::Video, FALSE_LENGTH),
            (Node::Feed, frame_in(V4L2_MEMORY_MMAP)),
            (Node::Feed, frame_in(V4L2_MEMORY_DMABUF)),
            (Node::Feed, "mmap"),
            (Node::Feed, "write"),
            (Node::Meta, frame_in(V4L2_MEMORY_MMAP)),
            (Node::Meta, "mmap"),
        ];
        let goals = ioctls.chain(others);
        goals
            .filter(|it| !self.successes.contains_key(it))
            .collect()
    }
}
