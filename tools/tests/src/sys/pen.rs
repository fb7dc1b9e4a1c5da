// SPDX-License-Identifier: GPL-2.0

//! System calls with arbitrary arguments, which still cannot reach this process's own memory.
//!
//! The caller chooses every byte of an argument except its pointers. Those are bent towards memory
//! that is kept for the purpose, and a length that is too great runs into a fence.

use super::{fenced::Fenced, ioctl::ioctl_32_bit, uapi::*};
use nix::{errno::Errno, libc, sys::mman::MapFlags, Result};
use std::{
    mem::offset_of,
    os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd},
};

const PAGE: usize = 4096;
/// Room for the longest argument that a request can name.
const ROOM: usize = 4 * PAGE;
/// What a 32-bit offset and a 32-bit length can reach together.
const REACH: usize = 2 << 32;

const BUFFERS: &[u32] = &[
    VIDIOC_QUERYBUF,
    VIDIOC_PREPARE_BUF,
    VIDIOC_QBUF,
    VIDIOC_DQBUF,
];
const CONTROLS: &[u32] = &[VIDIOC_G_EXT_CTRLS, VIDIOC_S_EXT_CTRLS, VIDIOC_TRY_EXT_CTRLS];

/// Every request of V4L2 and the media controller in whose argument the kernel follows a pointer,
/// and where the pointers are.
const POINTERS: &[(&[u32], &[usize])] = &[
    (BUFFERS, &[offset_of!(v4l2_buffer, m)]),
    (CONTROLS, &[offset_of!(v4l2_ext_controls, controls)]),
    (
        &[VIDIOC_G_EDID, VIDIOC_S_EDID],
        &[offset_of!(v4l2_edid, edid)],
    ),
    (
        &[VIDIOC_SUBDEV_G_ROUTING, VIDIOC_SUBDEV_S_ROUTING],
        &[offset_of!(v4l2_subdev_routing, routes)],
    ),
    (
        &[MEDIA_IOC_ENUM_LINKS],
        &[
            offset_of!(media_links_enum, pads),
            offset_of!(media_links_enum, links),
        ],
    ),
    (
        &[MEDIA_IOC_G_TOPOLOGY],
        &[
            offset_of!(media_v2_topology, ptr_entities),
            offset_of!(media_v2_topology, ptr_interfaces),
            offset_of!(media_v2_topology, ptr_pads),
            offset_of!(media_v2_topology, ptr_links),
        ],
    ),
];

/// The size of the argument of `request`.
pub const fn argument_size(request: u32) -> usize {
    (request as usize >> 16) & 0x3fff
}

/// A request of V4L2 or the media controller, known or not, with its argument.
#[derive(Clone)]
pub struct Ioctl {
    /// The request.
    pub request: u32,
    /// As many bytes as the request names.
    ///
    /// A pointer to an array stands for `array`, unless it is null. Any other pointer, here or in
    /// the array, is a 32-bit offset into the pen's pictures.
    pub argument: Vec<u8>,
    /// The planes, the controls, or room for a graph.
    pub array: Vec<u8>,
    /// How many bytes at the end of the argument are out of the kernel's reach.
    pub missing: usize,
    /// Whether to call as a 32-bit program. A request with pointers never does.
    pub compat: bool,
}

/// The memory to which a call is confined.
pub struct Pen {
    argument: Fenced,
    array: Fenced,
    pictures: Fenced,
}

impl Pen {
    /// The length of the memory for `USERPTR` buffers, [`Self::read`] and [`Self::write`].
    pub const PICTURES: usize = 16 << 20;

    /// Makes a pen whose pictures end with `footage`.
    pub fn new(footage: &[u8]) -> Self {
        let pictures = Fenced::new(Self::PICTURES, REACH, MapFlags::empty());
        pictures.put(footage);
        Self {
            argument: Fenced::new(ROOM, ROOM, MapFlags::MAP_32BIT),
            array: Fenced::new(ROOM, ROOM, MapFlags::empty()),
            pictures,
        }
    }

    /// Makes the call, and leaves the answer in it. Returns the file that it has opened, if any.
    pub fn ioctl(&self, fd: BorrowedFd<'_>, call: &mut Ioctl) -> Result<Option<OwnedFd>> {
        let request = call.request;
        assert!(matches!(request.to_le_bytes()[1], b'V' | b'|'));
        assert_eq!(call.argument.len(), argument_size(request));

        // With half an argument the kernel would open a file, and then fail to store its number.
        if request == VIDIOC_EXPBUF && call.missing > 0 {
            call.missing = call.argument.len();
        }
        self.confine(call);
        let present = call.argument.len().saturating_sub(call.missing);
        let address = self.argument.put(&call.argument[..present]);

        // The 32-bit form of a request differs in the size alone, and has its pointers elsewhere.
        let mut with_pointers = POINTERS.iter().flat_map(|(requests, _)| *requests);
        let flat = with_pointers.all(|&other| other as u16 != request as u16);
        if call.compat && flat {
            // SAFETY: The argument has a 32-bit address in the pen, and no pointers.
            unsafe { ioctl_32_bit(fd, request, address as u32) }?;
        } else {
            // SAFETY: The argument is in the pen, and `confine` has seen to it that each pointer
            // that the kernel follows from there is null or leads into the pen. The kernel goes
            // through an array in order, so it cannot pass a fence.
            Errno::result(unsafe { libc::ioctl(fd.as_raw_fd(), request.into(), address) })?;
        }
        self.argument.get(&mut call.argument[..present]);
        self.array.get(&mut call.array);

        Ok((request == VIDIOC_EXPBUF).then(|| {
            let fd = word(&call.argument, offset_of!(v4l2_exportbuffer, fd));
            // SAFETY: The kernel has just opened this descriptor for us. It has stored the whole
            // answer, or the call would have failed.
            unsafe { OwnedFd::from_raw_fd(fd as i32) }
        }))
    }

    /// Bends the pointers of `call`, and puts its array in place.
    fn confine(&self, call: &mut Ioctl) {
        let Ioctl {
            request,
            argument,
            array,
            ..
        } = call;

        if BUFFERS.contains(request) {
            let from_user = word(argument, offset_of!(v4l2_buffer, memory)) == V4L2_MEMORY_USERPTR;
            let multi_planar = matches!(
                word(argument, offset_of!(v4l2_buffer, type_)),
                V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE | V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE
            );
            if !multi_planar {
                if from_user {
                    self.point_at_pictures(argument, offset_of!(v4l2_buffer, m));
                }
                return;
            }
            for plane in elements::<v4l2_plane>(array).filter(|_| from_user) {
                self.point_at_pictures(plane, offset_of!(v4l2_plane, m));
            }
        } else if CONTROLS.contains(request) {
            for control in elements::<v4l2_ext_control>(array) {
                // The kernel follows no pointer in a control whose size is zero.
                if word(control, offset_of!(v4l2_ext_control, size)) != 0 {
                    self.point_at_pictures(control, offset_of!(v4l2_ext_control, __bindgen_anon_1));
                }
            }
        }

        if let Some((_, offsets)) = POINTERS.iter().find(|(list, _)| list.contains(request)) {
            let address = self.array.put(array);
            for &offset in *offsets {
                if argument[offset..][..8] != [0; 8] {
                    point(argument, offset, address);
                }
            }
        }
    }

    fn point_at_pictures(&self, bytes: &mut [u8], offset: usize) {
        let address = self.pictures.at(word(bytes, offset) as usize);
        point(bytes, offset, address);
    }

    /// Calls `read()`, into the pictures from `offset` on.
    pub fn read(&self, fd: BorrowedFd<'_>, offset: u32, len: u32) -> Result<usize> {
        let start = self.pictures.at(offset as usize).cast();
        // SAFETY: No such offset and length reach beyond the fence.
        let done = unsafe { libc::read(fd.as_raw_fd(), start, len as usize) };
        Errno::result(done).map(|done| done as usize)
    }

    /// Calls `write()`, with the pictures from `offset` on.
    pub fn write(&self, fd: BorrowedFd<'_>, offset: u32, len: u32) -> Result<usize> {
        let start = self.pictures.at(offset as usize).cast();
        // SAFETY: No such offset and length reach beyond the fence.
        let done = unsafe { libc::write(fd.as_raw_fd(), start, len as usize) };
        Errno::result(done).map(|done| done as usize)
    }
}

/// Splits an array, which must hold whole values of `T`.
fn elements<T>(array: &mut [u8]) -> impl Iterator<Item = &mut [u8]> {
    assert_eq!(array.len() % size_of::<T>(), 0);
    array.chunks_mut(size_of::<T>())
}

fn word(bytes: &[u8], offset: usize) -> u32 {
    u32::from_ne_bytes(*bytes[offset..].first_chunk().expect("a whole word"))
}

fn point(bytes: &mut [u8], offset: usize, address: *mut u8) {
    bytes[offset..][..8].copy_from_slice(&(address as u64).to_ne_bytes());
}
