// SPDX-License-Identifier: GPL-2.0

//! A sub-device's node, `/dev/v4l-subdevN`.
//!
//! The C core makes the node, and handles it in ways that a hot-pluggable sub-device cannot bear.
//! It lets `open` and ioctls see a half-unregistered sub-device. And it keeps `devnode` set until
//! the last close, when it writes to a sub-device that may be freed; a rebound one meanwhile gets
//! no node. So we give the node a lock, and take it out of the core's hands at unregistration.

use super::{callbacks::INTERNAL_OPERATIONS, device::Subdev};
use crate::{bindings, ffi, gate, graph, lock};
use core::{mem, ptr};
use kernel::{
    container_of,
    prelude::*,
    sync::{
        atomic::{atomic_load, atomic_store, Acquire, Release},
        Arc, ArcBorrow, Mutex,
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
/// The two tables are zeroed until the first [`Devnode::adopt`], and constant after it.
#[pin_data]
pub(super) struct Devnode {
    /// Held around each `open` and ioctl, so that unregistration can wait for them.
    #[pin]
    lock: Mutex<()>,
    /// The core's file operations.
    #[pin]
    original: Opaque<bindings::v4l2_file_operations>,
    /// The same, but with [`Devnode::open`] and [`Devnode::ioctl`].
    #[pin]
    filtered: Opaque<bindings::v4l2_file_operations>,
    has_intervals: bool,
}

impl Devnode {
    pub(super) fn new(has_intervals: bool) -> impl PinInit<Self> {
        pin_init!(Self {
            lock <- lock::new!(Mutex, (), c"media::subdev::Devnode"),
            original: Opaque::zeroed(),
            filtered: Opaque::zeroed(),
            has_intervals,
        })
    }

    /// Sets `vdev` up, unless it has been.
    ///
    /// Our own notifier does that at once. Under another, there is no chance before `open`.
    ///
    /// # Safety
    ///
    /// `vdev` must be the node of the sub-device that contains `self`, and live for the call.
    pub(super) unsafe fn adopt(&self, vdev: *mut bindings::video_device) {
        let (original, filtered) = (self.original.get(), self.filtered.get());

        // SAFETY: Every `open` passes through here, so no ioctl runs on this node while its lock is
        // `NULL`, and none on any node before the tables are filled. Another `open` may read `fops`
        // meanwhile, and either table serves it. The node keeps `self` alive.
        unsafe {
            let operations = (&raw mut (*vdev).fops).cast();
            if ptr::eq(atomic_load::<*mut _, _>(operations, Acquire), filtered) {
                return;
            }
            let _guard = self.lock.lock();
            if !(*vdev).lock.is_null() {
                return;
            }
            (*vdev).lock = ffi::raw_mutex(&self.lock);

            if (*original).open.is_none() {
                original.copy_from((*vdev).fops, 1);
                filtered.copy_from(original, 1);
                (*filtered).open = Some(Self::open);
                (*filtered).unlocked_ioctl = Some(Self::ioctl);
            }
            atomic_store(operations, filtered, Release);
        }
    }

    /// Unregisters the node of `subdev`, if it has one, and waits for the calls on it.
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
        // The core makes no node without an interface.
        unsafe {
            graph::withdraw_interface(vdev);
            (*vdev).release = Some(Self::release);
            bindings::video_unregister_device(vdev);
        }

        // A call that takes the lock after this finds the node unregistered.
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
    /// Only the V4L2 core may call this, through [`Devnode::filtered`].
    unsafe extern "C" fn open(file: *mut bindings::file) -> c_int {
        // SAFETY: The file keeps its node, and that the sub-device, alive. `original` was filled
        // before `filtered` came into use. While we have the lock and the node is registered, the
        // sub-device keeps its V4L2 device.
        unsafe {
            let vdev = bindings::video_devdata(file);
            let subdev = Self::subdev(vdev);
            let _guard = subdev.node.lock.lock();
            match (*subdev.node.original.get()).open {
                Some(open) if bindings::video_is_registered(vdev) => open(file),
                _ => ENODEV.to_errno(),
            }
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Devnode::filtered`].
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
    /// `vdev` must have been through [`Devnode::unregister`], and have no users left.
    unsafe extern "C" fn release(vdev: *mut bindings::video_device) {
        // SAFETY: The core allocated the node with `kzalloc`. `unregister` left a count for us.
        unsafe {
            let subdev = Arc::from_raw(ptr::from_ref::<Subdev>(&Self::subdev(vdev)));
            bindings::kfree(vdev.cast());
            drop(subdev);
        }
    }
}

/// Sets up the nodes of those sub-devices of `device` that are this crate's.
///
/// # Safety
///
/// `device` must be registered, and the async core's lock held.
pub(crate) unsafe fn adopt_nodes(device: *mut bindings::v4l2_device) {
    // SAFETY: The lock keeps the list still, and its sub-devices and their nodes registered. Only a
    // `Subdev` has our internal operations.
    unsafe {
        let head = &raw mut (*device).subdevs;
        let mut entry = (*head).next;
        while entry != head {
            let sd = container_of!(entry, bindings::v4l2_subdev, list);
            if ptr::eq((*sd).internal_ops, &INTERNAL_OPERATIONS) && !(*sd).devnode.is_null() {
                Subdev::from_raw(sd).node.adopt((*sd).devnode);
            }
            entry = (*entry).next;
        }
    }
}
