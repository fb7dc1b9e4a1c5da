// SPDX-License-Identifier: GPL-2.0

//! Locking the media graph, and taking out of it what the core would leave or remove unlocked.

use crate::{bindings, ffi};
use core::ptr::{self, NonNull};
use kernel::{container_of, prelude::*, types::ScopeGuard};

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

/// Unlinks the interface of `vdev`, if it has one, so that its last close has only to free it.
///
/// The core would do this at that close, without the graph's lock. It would then race with the
/// very unbinding that made the application close.
///
/// # Safety
///
/// `vdev` must have been registered, and its V4L2 device must live. So must an interface that it
/// has.
pub(crate) unsafe fn withdraw_interface(vdev: *mut bindings::video_device) {
    // SAFETY: A registered node keeps its interface, and the lock keeps the graph still. The core
    // leaves an object alone whose `mdev` is `NULL`.
    unsafe {
        let media = (*(*vdev).v4l2_dev).mdev;
        if (*vdev).intf_devnode.is_null() {
            return;
        }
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

static_assert!(core::mem::offset_of!(bindings::v4l2_subdev, entity) == 0);

/// Lists the sub-devices in the graph of `media`, in the order of their registration.
///
/// # Safety
///
/// The graph's mutex must be held while the result is in use.
pub(crate) unsafe fn subdevs(
    media: *mut bindings::media_device,
) -> impl Iterator<Item = NonNull<bindings::v4l2_subdev>> {
    // SAFETY: The mutex keeps the entities registered. One of that type begins a sub-device.
    unsafe {
        ffi::list_entries(&raw mut (*media).entities)
            .map(|entry| container_of!(entry, bindings::media_entity, graph_obj.list))
            .filter(|&entity| (*entity).obj_type == bindings::MEDIA_ENTITY_TYPE_V4L2_SUBDEV)
            .filter_map(|entity| NonNull::new(entity.cast()))
    }
}

/// Removes the links that lead from sensors to `entity`, a lens or a flash.
///
/// Only the sensor lists such a link, so the core leaves it in the graph when `entity` goes.
///
/// # Safety
///
/// `entity` must be registered, and its graph's mutex held.
pub(crate) unsafe fn remove_ancillary_links(entity: *mut bindings::media_entity) {
    // SAFETY: The mutex keeps the links. Each was allocated by itself, and an ancillary one is on
    // these two lists and counted nowhere.
    unsafe {
        let (object, media) = (&raw mut (*entity).graph_obj, (*entity).graph_obj.mdev);
        let find = move || {
            ffi::list_entries(&raw mut (*media).links)
                .map(|entry| container_of!(entry, bindings::media_link, graph_obj.list))
                .filter(|&link| (*link).__bindgen_anon_2.gobj1 == object)
                .find(|&link| {
                    (*link).flags as u32 & bindings::LINK_TYPE == bindings::LINK_ANCILLARY
                })
        };
        while let Some(link) = find() {
            bindings::list_del(&raw mut (*link).list);
            bindings::list_del(&raw mut (*link).graph_obj.list);
            bindings::kfree(link.cast());
            (*media).topology_version = (*media).topology_version.wrapping_add(1);
        }
    }
}
