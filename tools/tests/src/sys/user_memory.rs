// SPDX-License-Identifier: GPL-2.0

//! System calls on memory whose last page can be missing or forbidden.

use super::{fenced::Fenced, uapi::*, unchecked::ioctl};
use nix::{errno::Errno, libc, sys::mman::MapFlags, Result};
use std::{
    os::fd::{AsFd, AsRawFd},
    sync::Arc,
};

/// The size of a page.
pub const PAGE: usize = 4096;

/// Whole pages that calls hand to the kernel. Clones share the pages.
///
/// # Invariants
///
/// `pages` has `open` accessible bytes and then a fence, and `len` does not reach past that fence.
#[derive(Clone)]
pub struct UserMemory {
    pages: Arc<Pages>,
    open: usize,
    len: usize,
}

struct Pages(Fenced);

// SAFETY: A mapping belongs to the process, not to the thread that made it.
unsafe impl Send for Pages {}
// SAFETY: Once the pages are shared, only the kernel writes to them.
unsafe impl Sync for Pages {}

impl UserMemory {
    /// Memory that holds `bytes`, which are whole pages.
    pub fn new(bytes: &[u8]) -> Self {
        let len = bytes.len();
        assert_eq!(len % PAGE, 0, "not whole pages");
        let pages = Fenced::new(len, PAGE, MapFlags::empty());
        pages.put(bytes);
        Self {
            pages: Arc::new(Pages(pages)),
            open: len,
            len,
        }
    }

    /// Memory of `len` bytes, whose last page can be neither read nor written.
    pub fn with_forbidden_page(len: usize) -> Self {
        Self {
            len,
            ..Self::new(&vec![0; len - PAGE])
        }
    }

    /// Copies out all that can be read.
    pub fn contents(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.open];
        self.pages.0.get(&mut bytes);
        bytes
    }

    fn start(&self) -> *mut u8 {
        self.pages.0.at(0)
    }

    /// The address of the last page that can be read.
    pub(super) fn last_page(&self) -> *mut u8 {
        self.pages.0.at(self.open - PAGE)
    }

    /// Calls `read()` once, for the whole memory.
    pub fn read_from(&self, node: impl AsFd) -> Result<usize> {
        let fd = node.as_fd().as_raw_fd();
        // SAFETY: The kernel may write to the pages at any time, and stops at the fence.
        let len = unsafe { libc::read(fd, self.start().cast(), self.len) };
        Errno::result(len).map(|len| len as usize)
    }

    /// Calls `write()` once, with the whole memory.
    pub fn write_to(&self, node: impl AsFd) -> Result<usize> {
        let fd = node.as_fd().as_raw_fd();
        // SAFETY: The call changes no memory of this process.
        let len = unsafe { libc::write(fd, self.start().cast(), self.len) };
        Errno::result(len).map(|len| len as usize)
    }

    /// `VIDIOC_QBUF`, with the memory as the first `USERPTR` buffer of a single-planar camera.
    pub fn enqueue(&self, video: impl AsFd) -> Result<()> {
        let mut buffer = v4l2_buffer {
            type_: V4L2_BUF_TYPE_VIDEO_CAPTURE,
            memory: V4L2_MEMORY_USERPTR,
            length: self.len as u32,
            ..Default::default()
        };
        buffer.m.bindgen_union_field = self.start() as u64;
        // SAFETY: The request takes this type. The driver pins the pages that it points to, and may
        // write to them at any time.
        unsafe { ioctl(video, VIDIOC_QBUF, &mut buffer) }
    }

    /// `MEDIA_IOC_G_TOPOLOGY`, with the memory as the array of entities.
    pub fn get_topology(&self, media: impl AsFd) -> Result<()> {
        let mut argument = media_v2_topology {
            num_entities: (self.len / size_of::<media_v2_entity>()) as u32,
            ptr_entities: self.start() as u64,
            ..Default::default()
        };
        // SAFETY: The request takes this type, whose only pointer is to the pages.
        unsafe { ioctl(media, MEDIA_IOC_G_TOPOLOGY, &mut argument) }
    }

    /// `MEDIA_IOC_ENUM_LINKS`, with the memory as the array of the links that leave `entity`.
    pub fn enum_links(&self, media: impl AsFd, entity: u32) -> Result<()> {
        let mut argument = media_links_enum {
            entity,
            links: self.start().cast(),
            ..Default::default()
        };
        // SAFETY: The request takes this type, whose only pointer is to the pages. The kernel does
        // not know their length, but stops at the fence.
        unsafe { ioctl(media, MEDIA_IOC_ENUM_LINKS, &mut argument) }
    }

    /// `MEDIA_IOC_ENUM_ENTITIES`, with the memory as the argument, which begins with the ID.
    pub fn enum_entities(&self, media: impl AsFd) -> Result<()> {
        let argument: *mut media_entity_desc = self.start().cast();
        // SAFETY: The request takes this type, which is shorter than a page and has no pointers.
        unsafe { ioctl(media, MEDIA_IOC_ENUM_ENTITIES, argument) }
    }
}
