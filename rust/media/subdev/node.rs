// SPDX-License-Identifier: GPL-2.0

//! A sub-device's node, `/dev/v4l-subdevN`.
//!
//! The C core makes the node, and handles it in ways that a hot-pluggable sub-device cannot bear. It
//! lets running ioctls see a half-unregistered sub-device. And it keeps `devnode` set until the last
//! close, when it writes to a sub-device that may be freed; a rebound one meanwhile gets no node.
//! So we give the node a lock, and take it out of the core's hands at unregistration.

use super::device::Subdev;
use crate::{bindings, ffi, gate};
use core::{mem, ptr};
use kernel::{
    prelude::*,
    sync::{
        atomic::{atomic_store, Release},
        new_mutex, Arc, ArcBorrow, Mutex,
    },
    types::Opaque,
};

const INTERVAL_IOCTLS: [u32; 3] = [
    bindings::IOC_SUBDEV_ENUM_FRAME_INTERVAL,
    bindings::IOC_SUBDEV_G_FRAME_INTERVAL,
    bindings::IOC_SUBDEV_S_FRAME_INTERVAL,
];

/// What a sub-device adds to each node that it has in the course of its life.
///
/// # Invariants
///
/// The two tables are zeroed until the first `open`, and constant after it.
#[pin_data]
pub(super) struct Node {
    /// Held around each ioctl, so that unregistration can wait for them.
    #[pin]
    lock: Mutex<()>,
    /// The core's file operations.
    #[pin]
    original: Opaque<bindings::v4l2_file_operations>,
    /// The same, but with [`Node::ioctl`].
    #[pin]
    filtered: Opaque<bindings::v4l2_file_operations>,
    has_intervals: bool,
}

impl Node {
    pub(super) fn new(has_intervals: bool) -> impl PinInit<Self> {
        pin_init!(Self {
            lock <- new_mutex!((), "media::subdev::Node"),
            original: Opaque::zeroed(),
            filtered: Opaque::zeroed(),
            has_intervals,
        })
    }

    /// Sets `vdev` up, unless it has been. The core gives no earlier chance than `open`.
    ///
    /// # Safety
    ///
    /// `vdev` must be the node of the sub-device that contains `self`, and be being opened.
    pub(super) unsafe fn adopt(&self, vdev: *mut bindings::video_device) {
        let _guard = self.lock.lock();
        let (original, filtered) = (self.original.get(), self.filtered.get());

        // SAFETY: An ioctl follows an `open`, so none runs on this node while its lock is `NULL`,
        // and none on any node before the tables are filled. Another `open` may read `fops`
        // meanwhile, and finds the same function in either table. The node keeps `self` alive.
        unsafe {
            if !(*vdev).lock.is_null() {
                return;
            }
            (*vdev).lock = ffi::raw_mutex(&self.lock);

            if (*original).open.is_none() {
                original.copy_from((*vdev).fops, 1);
                filtered.copy_from(original, 1);
                (*filtered).unlocked_ioctl = Some(Self::ioctl);
            }
            atomic_store((&raw mut (*vdev).fops).cast(), filtered, Release);
        }
    }

    /// Unregisters the node of `subdev`, if it has one, and waits for its ioctls.
    ///
    /// # Safety
    ///
    /// Only the `unregistered` operation may call this, while `subdev` sends no events.
    pub(super) unsafe fn unregister(subdev: ArcBorrow<'_, Subdev>) {
        // SAFETY: Nothing else uses the field: whoever unregisters a sub-device is not registering
        // its node.
        let vdev = unsafe { ptr::replace(&raw mut (*subdev.as_raw()).devnode, ptr::null_mut()) };
        if vdev.is_null() {
            return;
        }

        // `release` gives this count back.
        mem::forget(Arc::from(subdev));

        // SAFETY: The node is registered, so its `release` cannot run before we unregister it.
        unsafe {
            (*vdev).release = Some(Self::release);
            bindings::video_unregister_device(vdev);
        }

        // An ioctl that takes the lock after this finds the node unregistered.
        drop(subdev.node.lock.lock());
    }

    /// # Safety
    ///
    /// `vdev` must be the node of a [`Subdev`] that lives for `'a`.
    unsafe fn subdev<'a>(vdev: *mut bindings::video_device) -> ArcBorrow<'a, Subdev> {
        // SAFETY: The core makes a sub-device the driver data of its node.
        unsafe { Subdev::from_raw(bindings::dev_get_drvdata(&raw mut (*vdev).dev).cast()) }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::filtered`].
    unsafe extern "C" fn ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: The open file keeps its node, and that the sub-device, alive. `original` was
        // filled before `filtered` came into use, and gets the call that was meant for it.
        unsafe {
            let subdev = Self::subdev(bindings::video_devdata(file));
            let hidden = !subdev.node.has_intervals && INTERVAL_IOCTLS.contains(&command);
            match (*subdev.node.original.get()).unlocked_ioctl {
                Some(ioctl) if !hidden => {
                    gate::pass(file, command, || ioctl(file, command, argument))
                }
                _ => ENOTTY.to_errno() as c_long,
            }
        }
    }

    /// # Safety
    ///
    /// `vdev` must have been through [`Node::unregister`], and have no users left.
    unsafe extern "C" fn release(vdev: *mut bindings::video_device) {
        // SAFETY: The core allocated the node with `kzalloc`. `unregister` left a count for us.
        unsafe {
            let subdev = Arc::from_raw(ptr::from_ref::<Subdev>(&Self::subdev(vdev)));
            bindings::kfree(vdev.cast());
            drop(subdev);
        }
    }
}
