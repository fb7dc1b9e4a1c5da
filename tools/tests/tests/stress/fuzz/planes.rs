// SPDX-License-Identifier: GPL-2.0

//! The planes of a `v4l2_buffer`, and the DMABUFs that they can name.

use super::{knowledge::field, requests::Node};
use nix::unistd::{self, Whence};
use rcam_tests::{raw::Ioctl, uapi::*};
use std::os::fd::{AsRawFd, OwnedFd};

/// One plane of a buffer, in either the single-planar or the multi-planar interface.
#[derive(Clone, Copy, Debug)]
pub struct Plane {
    /// A descriptor, or the low half of an address.
    pub location: u32,
    pub length: u32,
    pub bytesused: u32,
    pub data_offset: u32,
}

impl Plane {
    /// Reads the planes of an ioctl that takes a `v4l2_buffer`, before or after the call.
    pub fn all(ioctl: &Ioctl) -> Vec<Self> {
        let buffer = &ioctl.argument;
        let length = field!(buffer, v4l2_buffer, length);
        if field!(buffer, v4l2_buffer, type_) != V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE {
            return vec![Self {
                location: field!(buffer, v4l2_buffer, m),
                length,
                bytesused: field!(buffer, v4l2_buffer, bytesused),
                data_offset: 0,
            }];
        }

        let planes = ioctl.array.chunks(size_of::<v4l2_plane>());
        let planes = planes.take(length as usize).map(|plane| Self {
            location: field!(plane, v4l2_plane, m),
            length: field!(plane, v4l2_plane, length),
            bytesused: field!(plane, v4l2_plane, bytesused),
            data_offset: field!(plane, v4l2_plane, data_offset),
        });
        planes.collect()
    }

    /// Whether two planes in this kind of `memory` have any of it in common.
    pub fn overlaps(&self, other: &Self, memory: u32) -> bool {
        let begins_in = |a: &Self, b: &Self| a.location.wrapping_sub(b.location) < b.length;
        match memory {
            V4L2_MEMORY_DMABUF => self.location == other.location,
            V4L2_MEMORY_USERPTR => begins_in(self, other) || begins_in(other, self),
            _ => false,
        }
    }
}

/// The node, the buffer and the plane that a DMABUF was exported from.
///
/// Two DMABUFs of different origins have no memory in common.
pub type Origin = (Node, u32, u32);

/// A DMABUF that a node has exported.
pub struct Dmabuf {
    fd: OwnedFd,
    /// The real size, as `lseek()` gives it.
    pub size: u32,
    pub origin: Origin,
}

impl Dmabuf {
    /// Takes the `fd` that `node` has given, with the `v4l2_exportbuffer` in `answer`.
    pub fn new(fd: OwnedFd, node: Node, answer: &[u8]) -> Self {
        let size = unistd::lseek(&fd, 0, Whence::SeekEnd).expect("the size of a DMABUF");
        let index = field!(answer, v4l2_exportbuffer, index);
        Self {
            fd,
            size: size.try_into().unwrap(),
            origin: (node, index, field!(answer, v4l2_exportbuffer, plane)),
        }
    }

    /// The value that names this DMABUF in a plane.
    pub fn location(&self) -> u32 {
        self.fd.as_raw_fd() as u32
    }
}
