// SPDX-License-Identifier: GPL-2.0

//! The lifetime of a video node.

use super::{FrameSync, Node, Signals, StateEvent};
use crate::{
    bindings,
    ctrl::{Handler, RawHandler},
    device::Child,
    event, ffi, graph, lock,
    vb2::Queue,
    Device,
};
use core::mem;
use kernel::{
    container_of,
    error::to_result,
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        static_lock_class, Arc, Mutex,
    },
    types::Opaque,
};
use media_base::compat::internal::owner_of;

/// A `struct video_device` with all that it points to.
///
/// # Invariants
///
/// - It lives in an [`Arc`], of which a registered `vdev` holds a count until its last close.
/// - The queue's mutex is also the lock of `vdev`, and is held wherever `fh_list` changes.
#[pin_data]
pub(super) struct VideoDevice<N> {
    #[pin]
    vdev: Opaque<bindings::video_device>,
    #[pin]
    pub(super) pad: Opaque<bindings::media_pad>,
    /// Refers to the driver's controls and the source's. The latter die with the source, so this is
    /// cleared at unregistration.
    #[pin]
    pub(super) controls: RawHandler,
    pub(super) queue: Arc<Queue<N>>,
    /// Keeps `mmap` away from buffers that are being made, which videobuf2 shows to it too early.
    #[pin]
    pub(super) allocating: Mutex<()>,
    /// Whether the application last waited for an output buffer, and was given none.
    pub(super) wanted: Atomic<bool>,
    /// The present input, for events, which come without the node's lock.
    pub(super) input: Atomic<u32>,
    pub(super) extras: Extras,
}

/// What a node may have besides its queue.
#[derive(Default)]
pub(super) struct Extras {
    pub(super) own_controls: Option<Handler>,
    pub(super) state_event: Option<Arc<StateEvent>>,
    pub(super) frame_sync: Option<Arc<dyn FrameSync>>,
    pub(super) has_source: bool,
    pub(super) signals: Signals,
}

// SAFETY: The C structures belong to no thread, and all that the queue guards is `Send`.
unsafe impl<N: Send> Send for VideoDevice<N> {}

// SAFETY: The driver is reached only under the queue's mutex, and the C core guards the rest.
unsafe impl<N: Send> Sync for VideoDevice<N> {}

impl<N: Node> VideoDevice<N> {
    pub(super) fn new(queue: Arc<Queue<N>>, input: u32, extras: Extras) -> Result<Arc<Self>> {
        let this = try_pin_init!(Self {
            vdev <- pin_init::init_zeroed(),
            pad <- pin_init::init_zeroed(),
            controls <- RawHandler::new(static_lock_class!()),
            queue,
            allocating <- lock::new!(Mutex, (), c"media::video::VideoDevice::allocating"),
            wanted: Atomic::new(false),
            input: Atomic::new(input),
            extras,
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    /// Creates the device node, and runs `finish` before any application can open it.
    ///
    /// # Safety
    ///
    /// The node must not be shared yet. `vdev` must have operations that are made for a `Self`.
    pub(super) unsafe fn register(
        self: &Arc<Self>,
        device: &Device,
        number: Option<u8>,
        finish: impl FnOnce() -> Result,
    ) -> Result {
        let (vdev, number) = (self.as_raw(), number.map_or(-1, c_int::from));

        // `open` takes this lock.
        let guard = self.queue.driver.lock();

        // SAFETY: `vdev` is ours alone and pinned. It comes to point to parts of `self`, and to the
        // V4L2 device, which it holds a count of once registered. Its file operations are a
        // constant, whose owner has the driver's code.
        to_result(unsafe {
            (*vdev).v4l2_dev = device.as_raw();
            (*vdev).release = Some(Self::release);
            (*vdev).queue = self.queue.as_raw();
            (*vdev).lock = ffi::raw_mutex(&self.queue.driver);
            (*vdev).device_caps |= bindings::V4L2_CAP_STREAMING | bindings::V4L2_CAP_READWRITE;
            bindings::__video_register_device(
                vdev,
                bindings::VFL_TYPE_VIDEO,
                number,
                0,
                owner_of(&*(*vdev).fops),
            )
        })?;

        // INVARIANT: `release` gives this count back. It is not called if registration fails.
        mem::forget(self.clone());

        // SAFETY: The node has just been registered, and the lock keeps `open` waiting.
        let finished = unsafe { self.check_entity() };
        let finished = finished
            .and_then(|()| finish())
            .and_then(|()| device.attach(self.clone()));
        drop(guard);
        finished.inspect_err(|_| Child::unregister(&**self))
    }

    /// Finds out whether the node is in the media graph. Registration does not report a failure.
    ///
    /// # Safety
    ///
    /// The node must be registered, and not yet in use.
    unsafe fn check_entity(&self) -> Result {
        let vdev = self.as_raw();

        // SAFETY: Guaranteed by the caller.
        unsafe {
            if !(*vdev).entity.graph_obj.mdev.is_null() {
                return Ok(());
            }

            // The core's release would remove an interface that is missing or freed. It leaves
            // alone only that of a memory-to-memory device.
            (*vdev).vfl_dir = bindings::VFL_DIR_M2M;
        }
        Err(ENOMEM)
    }

    pub(super) fn as_raw(&self) -> *mut bindings::video_device {
        self.vdev.get()
    }

    /// # Safety
    ///
    /// `vdev` must be part of a `Self` that lives for `'a`.
    pub(super) unsafe fn from_raw<'a>(vdev: *mut bindings::video_device) -> &'a Self {
        // SAFETY: Guaranteed by the caller.
        unsafe { &*container_of!(Opaque::cast_from(vdev), Self, vdev) }
    }

    /// # Safety
    ///
    /// `file` must be open, or being opened, on a `Self` for `'a`.
    pub(super) unsafe fn from_file<'a>(file: *mut bindings::file) -> &'a Self {
        // SAFETY: Such a file holds a reference to the video device, and that one to the node.
        unsafe { Self::from_raw(bindings::video_devdata(file)) }
    }

    /// Runs `f` on the driver of the ioctls, unless the node has been unregistered.
    ///
    /// # Safety
    ///
    /// As for [`Queue::with_driver`].
    pub(super) unsafe fn with_driver<R>(
        &self,
        f: impl FnOnce(&mut N::Driver) -> Result<R>,
    ) -> Result<R> {
        // SAFETY: Guaranteed by the caller.
        unsafe { self.queue.with_driver(|node| f(node.driver())) }
    }

    /// Ends all subscriptions, which would otherwise touch the source's controls at close.
    ///
    /// # Safety
    ///
    /// The node must have been registered, and the queue's mutex must be held.
    unsafe fn unsubscribe_all(&self) {
        // SAFETY: The mutex keeps the list still, and each file on it open.
        unsafe {
            for entry in ffi::list_entries(&raw mut (*self.as_raw()).fh_list) {
                bindings::v4l2_event_unsubscribe_all(container_of!(entry, bindings::v4l2_fh, list));
            }
        }
    }

    /// # Safety
    ///
    /// `vdev` must be part of a `Self` that was registered, and have no users left.
    unsafe extern "C" fn release(vdev: *mut bindings::video_device) {
        // SAFETY: `register` left a count for us.
        drop(unsafe { Arc::from_raw(container_of!(Opaque::cast_from(vdev), Self, vdev)) });
    }
}

impl<N: Node> Child for VideoDevice<N> {
    fn notify(&self, event: &bindings::v4l2_event) {
        if !self.has_source() {
            return;
        }
        let mut event = bindings::v4l2_event { ..*event };
        if let Some(sequence) = event::frame_sequence(&event) {
            if let Some(listener) = &self.extras.frame_sync {
                listener.frame_sync(sequence);
            }
        } else if event.type_ == bindings::V4L2_EVENT_SOURCE_CHANGE {
            // A sub-device names its pad.
            event.id = self.input.load(Relaxed);
        } else {
            return;
        }

        // SAFETY: A node that is attached to its device is registered.
        unsafe { bindings::v4l2_event_queue(self.as_raw(), &event) };
    }

    fn has_source(&self) -> bool {
        self.extras.has_source
    }

    // `vb2_video_unregister_device` is not enough: a `read` that is waiting for the lock could
    // start a new stream after it.
    fn unregister(&self) {
        let (vdev, queue) = (self.as_raw(), self.queue.as_raw());
        if let Some(event) = &self.extras.state_event {
            event.detach(vdev);
        }

        // SAFETY: The node is registered, and this is called once. It has an interface unless
        // `check_entity` has marked it. Our reference to its device puts
        // off the core's `release`, which would race with us over the entity. Once the node is
        // unregistered and we have the lock, no ioctl uses the controls. The guard lends out no
        // reference while releasing the queue calls the driver.
        unsafe {
            let dev = bindings::get_device(&raw mut (*vdev).dev);
            if (*vdev).vfl_dir != bindings::VFL_DIR_M2M {
                graph::withdraw_interface(vdev);
            }
            bindings::video_unregister_device(vdev);

            let mut driver = self.queue.driver.lock();
            bindings::vb2_queue_release(queue);
            (*queue).owner = core::ptr::null_mut();
            *driver = None;

            self.unsubscribe_all();
            self.controls.clear();
            bindings::media_device_unregister_entity(&raw mut (*vdev).entity);
            drop(driver);

            bindings::put_device(dev);
        }
    }
}
