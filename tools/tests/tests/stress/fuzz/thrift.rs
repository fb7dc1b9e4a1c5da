// SPDX-License-Identifier: GPL-2.0

//! Keeps buffers small. Under emulation, large ones would take all the time.
//!
//! Formats of any size are negotiated, and so are buffers that no queue can have.

use super::{
    knowledge::{word, Format, Knowledge},
    program::{Action, Call},
};
use rcam_tests::{raw::Ioctl, uapi::*};
use std::mem::offset_of;

/// The largest plane that is worth its time.
const AFFORDABLE: u32 = 160 << 10;
/// A plane of this size is beyond the limit of a queue, and has to be refused at once.
const ABSURD: u32 = 0xf000_0000;

pub fn is_large(format: &Format) -> bool {
    format.sizes.iter().any(|&size| size > AFFORDABLE)
}

/// Whether `call` could allocate buffers, on a node that has only large formats.
pub fn is_too_costly(call: &Call, known: &Knowledge) -> bool {
    let allocates = match call.action {
        Action::Ioctl(request) => matches!(request.code, VIDIOC_REQBUFS | VIDIOC_CREATE_BUFS),
        Action::Read | Action::Write | Action::Poll | Action::Wait(_) => true,
        Action::Stray | Action::AwaitBuffer(_) | Action::Map | Action::Close => false,
    };
    allocates && is_large(&known.queue(call.file.node).format)
}

/// Shrinks the planes in a `VIDIOC_CREATE_BUFS` that are large, short of absurd.
pub fn trim(ioctl: &mut Ioctl) {
    if ioctl.request != VIDIOC_CREATE_BUFS {
        return;
    }
    let pix = offset_of!(v4l2_create_buffers, format) + offset_of!(v4l2_format, fmt);
    // The first of these is also where the single-planar format has its size.
    let planes = pix + offset_of!(v4l2_pix_format_mplane, plane_fmt);
    let planes = (planes..).step_by(size_of::<v4l2_plane_pix_format>());
    let lines = pix + offset_of!(v4l2_meta_format, buffersize);
    let offsets = match word(&ioctl.argument, offset_of!(v4l2_create_buffers, format)) {
        V4L2_BUF_TYPE_META_CAPTURE => vec![lines],
        _ => planes.take(VIDEO_MAX_PLANES as usize).collect(),
    };
    for offset in offsets {
        let size = word(&ioctl.argument, offset);
        if (AFFORDABLE..ABSURD).contains(&size) {
            ioctl.argument[offset..][..4].copy_from_slice(&(size % AFFORDABLE).to_le_bytes());
        }
    }
}
