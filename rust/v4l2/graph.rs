// SPDX-License-Identifier: GPL-2.0

//! Locking the media graph, and taking a device node out of it.

use crate::bindings;
use core::ptr;
use kernel::types::ScopeGuard;

/// Holds the `graph_mutex` of `media` until the result is dropped.
///
/// # Safety
///
/// `media` must be initialised, and outlive the result, which this thread must drop.
#[must_use]
pub(crate) unsafe fn lock(media: *mut bindings::media_device) -> impl Sized {
    // SAFETY: Guaranteed by the caller.
    unsafe {
        let mutex = &raw mut (*media).graph_mutex;
        bindings::mutex_lock(mutex);
        ScopeGuard::new(move || bindings::mutex_unlock(mutex))
    }
}

/// Unlinks the interface of `vdev`, so that the node's last close has only to free it.
///
/// The core would do this at that close, without the graph's lock. It would then race with the
/// very unbinding that made the application close.
///
/// # Safety
///
/// `vdev` must be registered with a live media device, and have an interface.
pub(crate) unsafe fn withdraw_interface(vdev: *mut bindings::video_device) {
    // SAFETY: A registered node keeps its interface, and the lock keeps the graph still. The core
    // leaves an object alone whose `mdev` is `NULL`.
    unsafe {
        let media = (*(*vdev).v4l2_dev).mdev;
        let interface = &raw mut (*(*vdev).intf_devnode).intf;
        let object = &raw mut (*interface).graph_obj;

        let _graph = lock(media);
        if !(*object).mdev.is_null() {
            bindings::__media_remove_intf_links(interface);
            bindings::list_del(&raw mut (*object).list);
            (*object).mdev = ptr::null_mut();
            (*media).topology_version = (*media).topology_version.wrapping_add(1);
        }
    }
}
