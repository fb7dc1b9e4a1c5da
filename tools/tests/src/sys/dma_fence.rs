// SPDX-License-Identifier: GPL-2.0

//! DMA fences, which stand for a device that is still writing to a buffer. vgem makes them.

use super::unchecked::ioctl;
use crate::system::{Program, Vm};
use nix::poll::{self, PollFd, PollFlags, PollTimeout};
use std::{
    fs::{self, File},
    os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd},
    path::Path,
};

// From `drm/drm.h`, `drm/vgem_drm.h` and `linux/dma-buf.h`. The structures of these requests have
// no pointers, and are written below as arrays of 32-bit words.
const DRM_IOCTL_MODE_CREATE_DUMB: u32 = 0xc020_64b2;
const DRM_IOCTL_PRIME_HANDLE_TO_FD: u32 = 0xc00c_642d;
const DRM_IOCTL_VGEM_FENCE_ATTACH: u32 = 0xc010_6441;
const VGEM_FENCE_WRITE: u32 = 1;
const DMA_BUF_IOCTL_EXPORT_SYNC_FILE: u32 = 0xc008_6202;
const DMA_BUF_IOCTL_IMPORT_SYNC_FILE: u32 = 0x4008_6203;
const DMA_BUF_SYNC_WRITE: u32 = 2;

/// A fence that is signalled when this is dropped, or by vgem after ten seconds.
pub struct DmaFence {
    sync_file: OwnedFd,
    /// Closing the file signals its fences.
    _vgem: File,
}

impl DmaFence {
    /// Makes a fence that belongs to no buffer of the test's yet.
    pub fn new(vm: &Vm) -> Self {
        let vgem = open_vgem(vm);

        // SAFETY: Each array has the size of its request's structure. The two descriptors have just
        // been opened for us, and nothing else knows of them.
        let sync_file = unsafe {
            // One pixel of 32 bits.
            let mut dumb = [1u32, 1, 32, 0, 0, 0, 0, 0];
            ioctl(&vgem, DRM_IOCTL_MODE_CREATE_DUMB, &mut dumb).expect("CREATE_DUMB");
            let handle = dumb[4];

            let mut prime = [handle, 0, 0];
            ioctl(&vgem, DRM_IOCTL_PRIME_HANDLE_TO_FD, &mut prime).expect("HANDLE_TO_FD");
            let dmabuf = OwnedFd::from_raw_fd(prime[2] as i32);

            let mut attach = [handle, VGEM_FENCE_WRITE, 0, 0];
            ioctl(&vgem, DRM_IOCTL_VGEM_FENCE_ATTACH, &mut attach).expect("FENCE_ATTACH");

            let mut export = [DMA_BUF_SYNC_WRITE, 0];
            ioctl(&dmabuf, DMA_BUF_IOCTL_EXPORT_SYNC_FILE, &mut export).expect("EXPORT_SYNC_FILE");
            OwnedFd::from_raw_fd(export[1] as i32)
        };
        Self {
            sync_file,
            _vgem: vgem,
        }
    }

    /// Adds the fence to `dmabuf`, as that of a writer.
    pub fn add_to(&self, dmabuf: &OwnedFd) {
        let mut import = [DMA_BUF_SYNC_WRITE, self.sync_file.as_raw_fd() as u32];
        // SAFETY: The array has the size of the request's structure.
        unsafe { ioctl(dmabuf, DMA_BUF_IOCTL_IMPORT_SYNC_FILE, &mut import) }
            .expect("IMPORT_SYNC_FILE");
    }

    /// Signals the fence.
    pub fn signal(self) {}

    /// Whether vgem has given up on the test, and signalled the fence.
    pub fn has_expired(&self) -> bool {
        let mut fds = [PollFd::new(self.sync_file.as_fd(), PollFlags::POLLIN)];
        poll::poll(&mut fds, PollTimeout::ZERO).expect("poll") != 0
    }
}

/// Opens vgem's primary node.
///
/// The module stays loaded: a fence does not pin it, but calls into it when it is freed.
fn open_vgem(vm: &Vm) -> File {
    let nodes = Path::new("/sys/bus/faux/devices/vgem/drm");
    if !nodes.exists() {
        Program::new(vm, "modprobe").arg("vgem").run();
    }
    let name = fs::read_dir(nodes)
        .expect("vgem's nodes")
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .find(|name| name.starts_with("card"));
    File::open(Path::new("/dev/dri").join(name.expect("a primary node"))).expect("open vgem")
}
