// SPDX-License-Identifier: GPL-2.0

//! Taking a device node out of the media graph.

use crate::bindings;
use core::ptr;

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

        bindings::mutex_lock(&raw mut (*media).graph_mutex);
        if !(*object).mdev.is_null() {
            bindings::__media_remove_intf_links(interface);
            bindings::list_del(&raw mut (*object).list);
            (*object).mdev = ptr::null_mut();
            (*media).topology_version = (*media).topology_version.wrapping_add(1);
        }
        bindings::mutex_unlock(&raw mut (*media).graph_mutex);
    }
}
