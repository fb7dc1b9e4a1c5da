// SPDX-License-Identifier: GPL-2.0

//! The root of a camera: a V4L2 device together with its media device.
//!
//! C headers: `include/media/v4l2-device.h`, `include/media/media-device.h`
//!
//! # Examples
//!
//! There is nothing to keep: the registration ends when `dev` unbinds.
//!
//! ```
//! use kernel::{device::{Bound, Device}, prelude::*};
//! use media::v4l2::{self, Identity};
//!
//! fn register(dev: &Device<Bound>) -> Result<&v4l2::Device> {
//!     v4l2::Device::register(dev, Identity { driver: c"door", card: c"Front door" })
//! }
//! ```

use crate::{bindings, event, ffi, Revision};
use core::ptr::NonNull;
use kernel::{
    container_of,
    device::{self, Bound},
    devres,
    error::to_result,
    list::{impl_list_arc_safe, impl_list_item, List, ListArc, ListLinks},
    prelude::*,
    sync::{aref::ARef, new_mutex, Arc, Mutex},
    types::Opaque,
};
use media_base::compat::{new_spinlock_irq, SpinLockIrq};

mod media_devnode;

use media_devnode::MediaDevnode;

/// What a [`Device`] needs of its video nodes.
pub(crate) trait Child: Send + Sync {
    /// Passes on an event from a sub-device. Must not sleep.
    fn notify(&self, event: &bindings::v4l2_event);

    /// Returns whether the node is linked to a sub-device, and has to go before that does.
    fn has_source(&self) -> bool;

    /// Stops the node for good.
    fn unregister(&self);
}

/// A video node on the list of its [`Device`].
#[pin_data]
struct Entry {
    node: Arc<dyn Child>,
    #[pin]
    links: ListLinks,
}

impl_list_arc_safe! {
    impl ListArcSafe<0> for Entry { untracked; }
}

impl_list_item! {
    impl ListItem<0> for Entry { using ListLinks { self.links }; }
}

/// How a camera names itself in `VIDIOC_QUERYCAP` and `MEDIA_IOC_DEVICE_INFO`.
#[derive(Clone, Copy)]
pub struct Identity<'a> {
    /// The driver's name. `VIDIOC_QUERYCAP` has room for 15 bytes.
    pub driver: &'a CStr,
    /// The name that users see, of up to 31 bytes.
    pub card: &'a CStr,
}

/// A `struct v4l2_device` and its `struct media_device`.
///
/// # Invariants
///
/// - Both C structures are initialised.
/// - The allocation is counted by `v4l2.ref` and freed by `release`. The binding of
///   `parent` holds one count and each device node another, since closing a file touches the media
///   graph long after unbind.
/// - Outside this crate, a `&Device` exists only while `parent` is bound.
#[pin_data]
pub struct Device {
    #[pin]
    v4l2: Opaque<bindings::v4l2_device>,
    #[pin]
    media: Opaque<bindings::media_device>,
    #[pin]
    pub(crate) media_node: MediaDevnode,
    #[pin]
    nodes: SpinLockIrq<List<Entry>>,
    /// Held while a driver registers the nodes of a source. `open` waits for it.
    ///
    /// A stream that began on the first node would leave the later ones out of its pipeline.
    #[pin]
    pub(crate) connecting: Mutex<()>,
    revision: Revision,
    parent: ARef<device::Device>,
}

// SAFETY: The C structures belong to no thread.
unsafe impl Send for Device {}

// SAFETY: The C core guards what changes in them with locks of its own.
unsafe impl Sync for Device {}

impl Device {
    /// Registers a V4L2 device for as long as `parent` is bound.
    ///
    /// Its nodes end with it. Resources end in reverse order, so get all that a node needs to stop
    /// its hardware, such as registers and an interrupt, before this.
    ///
    /// `/dev/mediaN` appears when a [`notifier`](crate::notifier) first completes.
    pub fn register<'a>(
        parent: &'a device::Device<Bound>,
        identity: Identity<'_>,
    ) -> Result<&'a Self> {
        let revision = Revision::new()?;
        let this: Pin<KBox<Self>> = KBox::pin_init(
            try_pin_init!(Self {
                v4l2 <- pin_init::init_zeroed(),
                media <- pin_init::init_zeroed(),
                media_node <- MediaDevnode::new(revision.clone()),
                nodes <- new_spinlock_irq!(List::new()),
                connecting <- new_mutex!((), "media::Device::connecting"),
                revision,
                parent: parent.into(),
            }),
            GFP_KERNEL,
        )?;
        let (v4l2, media, dev) = (this.as_raw(), this.media.get(), ffi::raw_device(parent));

        // SAFETY: The C structures are zeroed, pinned and not yet shared, and `dev` is bound.
        unsafe {
            (*media).dev = dev;
            ffi::copy_text(&mut (*media).driver_name, identity.driver.to_bytes());
            ffi::copy_text(&mut (*media).model, identity.card.to_bytes());

            ffi::copy_text(&mut (*v4l2).name, parent.name().to_bytes());
            (*v4l2).mdev = media;
            (*v4l2).notify = Some(Self::notify);
            (*v4l2).release = Some(Self::release);

            // Registration claims empty driver data, which is the Rust driver core's to fill.
            let driver_data = bindings::dev_get_drvdata(dev);
            to_result(bindings::v4l2_device_register(dev, v4l2))?;
            bindings::dev_set_drvdata(dev, driver_data);

            bindings::media_device_init(media);
        }

        // SAFETY: The value is never moved: `release` drops it in place.
        let this = NonNull::from(KBox::leak(unsafe { Pin::into_inner_unchecked(this) }));

        // INVARIANT: The binding takes over the count that `v4l2_device_register` made.
        devres::register(parent, Registration(this), GFP_KERNEL)?;

        // SAFETY: That count is held until `parent` unbinds, which is after `'a`.
        Ok(unsafe { this.as_ref() })
    }

    /// Returns the device that this one was registered for.
    pub fn parent(&self) -> &device::Device {
        &self.parent
    }

    /// Returns the number that tells when its sub-devices may have changed.
    pub fn revision(&self) -> &Revision {
        &self.revision
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_device {
        self.v4l2.get()
    }

    /// # Safety
    ///
    /// `v4l2` must be part of a [`Device`] that lives for `'a`.
    pub(crate) unsafe fn from_raw<'a>(v4l2: *mut bindings::v4l2_device) -> &'a Self {
        // SAFETY: Guaranteed by the caller.
        unsafe { &*container_of!(Opaque::cast_from(v4l2), Self, v4l2) }
    }

    /// Lists the sub-devices that are registered with this device.
    ///
    /// # Safety
    ///
    /// The async core's lock must be held while the result is in use.
    pub(crate) unsafe fn subdevs(&self) -> impl Iterator<Item = NonNull<bindings::v4l2_subdev>> {
        // SAFETY: The lock keeps the list still, and each entry is part of a sub-device.
        unsafe {
            ffi::list_entries(&raw mut (*self.as_raw()).subdevs)
                .filter_map(|entry| NonNull::new(container_of!(entry, bindings::v4l2_subdev, list)))
        }
    }

    /// Takes charge of a registered node, until [`Device::unregister_nodes`].
    pub(crate) fn attach(&self, node: Arc<dyn Child>) -> Result {
        let entry = try_pin_init!(Entry { node, links <- ListLinks::new() });
        let entry = ListArc::pin_init(entry, GFP_KERNEL)?;
        self.nodes.lock().push_back(entry);
        Ok(())
    }

    /// Stops and unregisters the video nodes for which `chosen` holds.
    pub(crate) fn unregister_nodes(&self, chosen: impl Fn(&dyn Child) -> bool) {
        let mut leaving = List::new();
        {
            let nodes = &mut *self.nodes.lock();
            let mut cursor = nodes.cursor_front();
            while let Some(entry) = cursor.peek_next() {
                if chosen(&*entry.node) {
                    leaving.push_back(entry.remove());
                } else {
                    cursor.move_next();
                }
            }
        }

        // A running pipeline points into each of its nodes, so none is freed until all have
        // stopped.
        for entry in &leaving {
            entry.node.unregister();
        }
    }

    /// # Safety
    ///
    /// `sd` must be registered with a [`Device`], and `argument` must suit `notification`.
    unsafe extern "C" fn notify(
        sd: *mut bindings::v4l2_subdev,
        notification: c_uint,
        argument: *mut c_void,
    ) {
        if notification != bindings::NOTIFY_EVENT {
            return;
        }

        // SAFETY: `sd->v4l2_dev` is the `v4l2` of a live `Device`, and the argument of this
        // notification is an event.
        let (this, event) = unsafe { (Self::from_raw((*sd).v4l2_dev), &*argument.cast()) };
        if event::frame_sequence(event).is_none() {
            this.revision.advance();
        }
        for entry in this.nodes.lock().iter() {
            entry.node.notify(event);
        }
    }

    /// # Safety
    ///
    /// `v4l2` must be part of a [`Device`] whose count has reached zero.
    unsafe extern "C" fn release(v4l2: *mut bindings::v4l2_device) {
        // SAFETY: `register` leaked this box, and nothing else refers to it now.
        unsafe {
            let this = container_of!(Opaque::cast_from(v4l2), Self, v4l2);
            bindings::media_device_cleanup((*this).media.get());
            drop(KBox::from_raw(this.cast_mut()));
        }
    }
}

/// Unregisters a [`Device`] when its parent unbinds.
///
/// # Invariants
///
/// It owns one count of the device.
struct Registration(NonNull<Device>);

// SAFETY: `Device` is `Send` and `Sync`.
unsafe impl Send for Registration {}

impl Drop for Registration {
    fn drop(&mut self) {
        let this = self.0.as_ptr();

        // SAFETY: We own a count, and give it up last. A notifier was registered later, so it is
        // gone. A sub-device's node can be opened for as long as that is registered, and needs the
        // graph for it.
        unsafe {
            (*this).unregister_nodes(|_| true);
            bindings::v4l2_device_unregister((*this).as_raw());
            (*this).media_node.unregister((*this).media.get());
            bindings::v4l2_device_put((*this).as_raw());
        }
    }
}
