// SPDX-License-Identifier: GPL-2.0

//! The lifetime of a video node.

use super::Operations;
use crate::{
    bindings,
    ctrl::Handler,
    event, ffi,
    notifier::Connection,
    v4l2,
    vb2::{self, Queue},
};
use core::mem;
use kernel::{
    container_of,
    error::to_result,
    prelude::*,
    sync::{static_lock_class, Arc},
    types::Opaque,
};

/// The ioctls that reach through to the source, which a media-centric node leaves to the source's.
const SOURCE_IOCTLS: [u32; 5] = [
    bindings::IOC_ENUM_FRAMEINTERVALS,
    bindings::IOC_G_PARM,
    bindings::IOC_S_PARM,
    bindings::IOC_G_SELECTION,
    bindings::IOC_S_SELECTION,
];

/// The choices that shape a video node.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Builder {
    number: Option<u8>,
    multi_planar: bool,
    media_centric: bool,
}

impl Builder {
    /// Starts with a single-planar, video-node-centric node with the lowest free number.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks for `/dev/video<number>`. If that is taken, the node gets the next free number.
    pub fn number(self, number: Option<u8>) -> Self {
        Self { number, ..self }
    }

    /// Chooses the multi-planar API. Only there may a format have several memory planes.
    pub fn multi_planar(self, multi_planar: bool) -> Self {
        Self {
            multi_planar,
            ..self
        }
    }

    /// Chooses `V4L2_CAP_IO_MC`. The node then inherits no controls from the source, and has no
    /// ioctls for frame intervals or selections.
    pub fn media_centric(self, media_centric: bool) -> Self {
        Self {
            media_centric,
            ..self
        }
    }

    /// Registers the node, and links it to the source of `connection`.
    ///
    /// When the source or the capture device is unbound, a running stream is stopped, readers wake
    /// with an error, and `driver` is dropped.
    pub fn register<T: Operations>(
        self,
        connection: &Connection<'_>,
        queue: vb2::Config,
        driver: T,
    ) -> Result {
        let node: Arc<Node<T>> = Arc::pin_init(
            try_pin_init!(Node {
                vdev <- pin_init::init_zeroed(),
                pad <- pin_init::init_zeroed(),
                controls <- Handler::new(static_lock_class!()),
                queue <- Queue::new(queue, driver),
                multi_planar: self.multi_planar,
                media_centric: self.media_centric,
            }),
            GFP_KERNEL,
        )?;
        node.initialise(connection)?;

        // `open` takes this lock, so no application sees the node before it is linked.
        let guard = node.queue.live.lock();
        let number = self.number.map_or(-1, c_int::from);
        let owner = kernel::module::this_module::<T::OwnerModule>().as_ptr();

        // SAFETY: The node is complete and pinned, and `owner` holds the code of `T`.
        to_result(unsafe {
            bindings::__video_register_device(
                node.as_raw(),
                bindings::VFL_TYPE_VIDEO,
                number,
                0,
                owner,
            )
        })?;

        // INVARIANT: `release` gives this count back. It is not called if registration fails.
        mem::forget(node.clone());

        let linked = node
            .link(connection)
            .and_then(|()| connection.device.attach(node.clone()));
        drop(guard);
        linked.inspect_err(|_| v4l2::Node::unregister(&*node))
    }
}

/// A `struct video_device` with all that it points to.
///
/// # Invariants
///
/// - It lives in an [`Arc`], of which a registered `vdev` holds a count until its last close.
/// - The queue's mutex is also the lock of `vdev`, and is held wherever `fh_list` changes.
#[pin_data]
pub(super) struct Node<T> {
    #[pin]
    vdev: Opaque<bindings::video_device>,
    #[pin]
    pad: Opaque<bindings::media_pad>,
    /// The source's controls. They die with the source, so this is cleared at unregistration.
    #[pin]
    controls: Handler,
    #[pin]
    pub(super) queue: Queue<T>,
    pub(super) multi_planar: bool,
    pub(super) media_centric: bool,
}

// SAFETY: The C structures belong to no thread, and the driver is `Send`.
unsafe impl<T: Send> Send for Node<T> {}

// SAFETY: The driver is reached only under the queue's mutex, and the C core guards the rest.
unsafe impl<T: Send> Sync for Node<T> {}

impl<T: Operations> Node<T> {
    fn initialise(&self, connection: &Connection<'_>) -> Result {
        let (type_, capture) = if self.multi_planar {
            (
                bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
                bindings::V4L2_CAP_VIDEO_CAPTURE_MPLANE,
            )
        } else {
            (
                bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE,
                bindings::V4L2_CAP_VIDEO_CAPTURE,
            )
        };
        let vdev = self.as_raw();

        // SAFETY: `self` is zeroed, pinned and not yet shared. `vdev` comes to point to statics, to
        // parts of `self`, and to the V4L2 device, which it holds a count of once registered. The
        // source is bound, and unregisters this node before it goes.
        unsafe {
            self.queue.initialise(type_, vdev)?;

            ffi::copy_text(
                &mut (*vdev).name,
                connection.device.parent().name().to_bytes(),
            );
            (*vdev).v4l2_dev = connection.device.as_raw();
            (*vdev).fops = &Self::FILE_OPERATIONS;
            (*vdev).ioctl_ops = &Self::IOCTL_OPERATIONS;
            (*vdev).release = Some(Self::release);
            (*vdev).queue = self.queue.as_raw();
            (*vdev).lock = ffi::raw_mutex(&self.queue.live);
            (*vdev).device_caps =
                capture | bindings::V4L2_CAP_STREAMING | bindings::V4L2_CAP_READWRITE;

            let ours = self.controls.as_raw();
            let theirs = (*connection.subdev.as_ptr()).ctrl_handler;
            if self.media_centric {
                (*vdev).device_caps |= bindings::V4L2_CAP_IO_MC;
                for command in SOURCE_IOCTLS {
                    bindings::v4l2_disable_ioctl(vdev, command);
                }
            } else if !theirs.is_null() {
                to_result(bindings::v4l2_ctrl_add_handler(ours, theirs, None, true))?;
                (*vdev).ctrl_handler = ours;
            }

            (*self.pad.get()).flags =
                (bindings::MEDIA_PAD_FL_SINK | bindings::MEDIA_PAD_FL_MUST_CONNECT) as c_ulong;
            to_result(bindings::media_entity_pads_init(
                &raw mut (*vdev).entity,
                1,
                self.pad.get(),
            ))
        }
    }

    fn link(&self, connection: &Connection<'_>) -> Result {
        // SAFETY: The source's entity is registered, and ours is checked to be. Registering a video
        // device does not report that it could not add the entity.
        unsafe {
            let entity = &raw mut (*self.as_raw()).entity;
            if (*entity).graph_obj.mdev.is_null() {
                return Err(ENOMEM);
            }
            to_result(bindings::media_create_pad_link(
                &raw mut (*connection.subdev.as_ptr()).entity,
                connection.pad,
                entity,
                0,
                bindings::LINK_ENABLED_IMMUTABLE,
            ))
        }
    }

    pub(super) fn as_raw(&self) -> *mut bindings::video_device {
        self.vdev.get()
    }

    /// # Safety
    ///
    /// `file` must be open, or being opened, on a `Node<T>` for `'a`.
    pub(super) unsafe fn from_file<'a>(file: *mut bindings::file) -> &'a Self {
        // SAFETY: Such a file holds a reference to the video device, and that one to the node.
        unsafe { &*container_of!(Opaque::cast_from(bindings::video_devdata(file)), Self, vdev) }
    }

    /// Ends all subscriptions, which would otherwise touch the source's controls at close.
    ///
    /// # Safety
    ///
    /// The node must have been registered, and the queue's mutex must be held.
    unsafe fn unsubscribe_all(&self) {
        // SAFETY: The mutex keeps the list still, and each file on it open.
        unsafe {
            let head = &raw mut (*self.as_raw()).fh_list;
            let mut entry = (*head).next;
            while entry != head {
                bindings::v4l2_event_unsubscribe_all(container_of!(entry, bindings::v4l2_fh, list));
                entry = (*entry).next;
            }
        }
    }

    /// # Safety
    ///
    /// `vdev` must be part of a `Node<T>` that was registered, and have no users left.
    unsafe extern "C" fn release(vdev: *mut bindings::video_device) {
        // SAFETY: `register` left a count for us.
        drop(unsafe { Arc::from_raw(container_of!(Opaque::cast_from(vdev), Self, vdev)) });
    }
}

impl<T: Operations> v4l2::Node for Node<T> {
    fn notify(&self, event: &bindings::v4l2_event) {
        if let Some(sequence) = event::frame_sequence(event) {
            self.queue.listener().frame_started(sequence);

            // SAFETY: A node that is attached to its device is registered.
            unsafe { bindings::v4l2_event_queue(self.as_raw(), event) };
        }
    }

    // `vb2_video_unregister_device` is not enough: a `read` that is waiting for the lock could
    // start a new stream after it.
    fn unregister(&self) {
        let (vdev, queue) = (self.as_raw(), self.queue.as_raw());

        // SAFETY: The node is registered, and this is called once. Our reference to its device puts
        // off the core's `release`, which would race with us over the entity. Once the node is
        // unregistered and we have the lock, no ioctl uses the controls. The guard lends out no
        // reference while releasing the queue calls the driver.
        unsafe {
            let dev = bindings::get_device(&raw mut (*vdev).dev);
            bindings::video_unregister_device(vdev);

            let mut live = self.queue.live.lock();
            bindings::vb2_queue_release(queue);
            (*queue).owner = core::ptr::null_mut();
            *live = None;

            self.unsubscribe_all();
            self.controls.clear();
            bindings::media_device_unregister_entity(&raw mut (*vdev).entity);
            drop(live);

            bindings::put_device(dev);
        }
    }
}
