// SPDX-License-Identifier: GPL-2.0

//! Registering a node.

use super::{
    convert::sealed::Convert,
    device::{Extras, VideoDevice},
    FileOperations, Node, Operations, StateEvent,
};
use crate::{
    bindings, ctrl, ffi, graph,
    notifier::Connection,
    vb2::{self, Queue},
    Device,
};
use core::ptr;
use kernel::{error::to_result, prelude::*, sync::Arc};

/// The ioctls that reach through to the source, which a media-centric node leaves to the source's.
const SOURCE_IOCTLS: [u32; 5] = [
    bindings::IOC_ENUM_FRAMEINTERVALS,
    bindings::IOC_G_PARM,
    bindings::IOC_S_PARM,
    bindings::IOC_G_SELECTION,
    bindings::IOC_S_SELECTION,
];

/// What is told of each `V4L2_EVENT_FRAME_SYNC` from the source of a node.
pub trait FrameSync: Send + Sync {
    /// The source has begun to send the frame with the number `sequence`. Must not sleep.
    fn frame_sync(&self, sequence: u32);
}

/// The choices that shape a node.
///
/// When the node's device is unbound, a running stream is stopped, applications wake with an error,
/// and the driver is dropped.
#[derive(Default)]
#[must_use]
pub struct Builder<'a> {
    name: Option<&'a CStr>,
    number: Option<u8>,
    multi_planar: bool,
    media_centric: bool,
    source: Option<&'a Connection<'a>>,
    extras: Extras,
}

impl<'a> Builder<'a> {
    /// Starts with a single-planar node that has the lowest free number and the name of its parent.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the node. The nodes of one device need different names.
    pub fn name(mut self, name: &'a CStr) -> Self {
        self.name = Some(name);
        self
    }

    /// Asks for `/dev/video<number>`. If that is taken, the node gets the next free number.
    pub fn number(self, number: Option<u8>) -> Self {
        Self { number, ..self }
    }

    /// Chooses the multi-planar API, for capturing images. Only there may a format have several
    /// memory planes.
    pub fn multi_planar(self, multi_planar: bool) -> Self {
        Self {
            multi_planar,
            ..self
        }
    }

    /// Chooses `V4L2_CAP_IO_MC`. The node then inherits no controls from its source, and has no
    /// ioctls for frame intervals, selections or a [`Receiver`](super::Receiver).
    pub fn media_centric(self, media_centric: bool) -> Self {
        Self {
            media_centric,
            ..self
        }
    }

    /// Gives the node controls of its own.
    pub fn controls(mut self, controls: ctrl::Handler) -> Self {
        self.extras.own_controls = Some(controls);
        self
    }

    /// Lets applications subscribe to `event`. It can serve one node at a time.
    pub fn event(mut self, event: Arc<StateEvent>) -> Self {
        self.extras.state_event = Some(event);
        self
    }

    /// Links a capture node to the source of `connection`.
    ///
    /// A stream then starts the media pipeline, and the node passes the source's frame starts and
    /// changes on. A node for images inherits its controls. The node also goes when the source is
    /// unbound.
    pub fn source(mut self, connection: &'a Connection<'a>) -> Self {
        (self.source, self.extras.has_source) = (Some(connection), true);
        self
    }

    /// Has `listener` told of the source's frame starts, before applications are.
    pub fn frame_sync(mut self, listener: Arc<dyn FrameSync>) -> Self {
        self.extras.frame_sync = Some(listener);
        self
    }

    /// Registers a node that captures images or metadata, as the `Format` of its driver says.
    ///
    /// Gives `EINVAL` if its source is that of another device.
    pub fn register_capture<T: Operations, N: Node<Driver = T>>(
        mut self,
        device: &Device,
        queue: vb2::Config,
        mut node: N,
    ) -> Result {
        if let Some(receiver) = node.driver().receiver().filter(|_| !self.media_centric) {
            self.extras.signals = receiver.signals();
        }

        let (type_, capability) = match (T::Format::IS_METADATA, self.multi_planar) {
            (true, _) => (
                bindings::V4L2_BUF_TYPE_META_CAPTURE,
                bindings::V4L2_CAP_META_CAPTURE,
            ),
            (false, true) => (
                bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
                bindings::V4L2_CAP_VIDEO_CAPTURE_MPLANE,
            ),
            (false, false) => (
                bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE,
                bindings::V4L2_CAP_VIDEO_CAPTURE,
            ),
        };
        let kind = Kind {
            direction: bindings::VFL_DIR_RX,
            type_,
            capability,
            file: &VideoDevice::<N>::CAPTURE_FILE_OPERATIONS,
            ioctl: &VideoDevice::<N>::IOCTL_OPERATIONS,
        };

        // SAFETY: The operations are those of a `VideoDevice<N>`.
        unsafe { self.register(device, queue, node, kind) }
    }

    /// Registers a node that takes images from applications.
    ///
    /// Gives `EINVAL` if it is to be multi-planar, or to have a source.
    pub fn register_output<T: FileOperations, N: Node<Driver = T>>(
        self,
        device: &Device,
        queue: vb2::Config,
        node: N,
    ) -> Result {
        if self.multi_planar || self.source.is_some() {
            return Err(EINVAL);
        }
        let kind = Kind {
            direction: bindings::VFL_DIR_TX,
            type_: bindings::V4L2_BUF_TYPE_VIDEO_OUTPUT,
            capability: bindings::V4L2_CAP_VIDEO_OUTPUT,
            file: &VideoDevice::<N>::OUTPUT_FILE_OPERATIONS,
            ioctl: &VideoDevice::<N>::OUTPUT_IOCTL_OPERATIONS,
        };

        // SAFETY: The operations are those of a `VideoDevice<N>`.
        unsafe { self.register(device, queue, node, kind) }
    }

    /// # Safety
    ///
    /// The operations in `kind` must be made for a `VideoDevice<N>`.
    unsafe fn register<T: Operations, N: Node<Driver = T>>(
        self,
        device: &Device,
        queue: vb2::Config,
        mut node: N,
        kind: Kind,
    ) -> Result {
        if self
            .source
            .is_some_and(|source| !ptr::eq(source.device, device))
        {
            return Err(EINVAL);
        }
        let input = node.driver().g_input();
        let queue = Queue::new(queue, kind.type_, device.parent(), node)?;
        let node = VideoDevice::new(queue, input, self.extras)?;
        let vdev = node.as_raw();
        let name = self.name.unwrap_or(device.parent().name());
        let inherits = !self.media_centric && !T::Format::IS_METADATA;

        // SAFETY: The node is zeroed, pinned and not yet shared. `vdev` comes to point to statics
        // and to parts of the node. The source is bound to `device`, and so unregisters the node
        // before it goes. Unregistering the node detaches the event.
        unsafe {
            ffi::copy_text(&mut (*vdev).name, name.to_bytes());
            (*vdev).vfl_dir = kind.direction;
            (*vdev).device_caps = kind.capability;
            (*vdev).fops = kind.file;
            (*vdev).ioctl_ops = kind.ioctl;
            (*vdev).tvnorms = node.extras.signals.standards.0;
            for command in node.extras.signals.absent_ioctls() {
                bindings::v4l2_disable_ioctl(vdev, command);
            }
            if self.media_centric {
                (*vdev).device_caps |= bindings::V4L2_CAP_IO_MC;
                for command in SOURCE_IOCTLS {
                    bindings::v4l2_disable_ioctl(vdev, command);
                }
            }

            if let Some(own) = &node.extras.own_controls {
                node.add_controls(own.as_raw(), false)?;
            }
            if let Some(source) = self.source {
                node.add_sink_pad()?;
                if inherits {
                    node.add_controls((*source.subdev.as_ptr()).ctrl_handler, true)?;
                }
            }

            node.register(device, self.number, || {
                if let Some(event) = &node.extras.state_event {
                    event.attach(vdev)?;
                }
                self.source.map_or(Ok(()), |source| node.link(source))
            })
        }
    }
}

/// What sets capture and output nodes apart.
struct Kind {
    direction: bindings::vfl_devnode_direction,
    type_: bindings::v4l2_buf_type,
    capability: u32,
    file: *const bindings::v4l2_file_operations,
    ioctl: *const bindings::v4l2_ioctl_ops,
}

impl<N: Node> VideoDevice<N> {
    const CAPTURE_FILE_OPERATIONS: bindings::v4l2_file_operations =
        bindings::v4l2_file_operations {
            read: Some(Self::read),
            ..Self::FILE_OPERATIONS
        };

    /// # Safety
    ///
    /// The node must not be shared yet. `handler` must be `NULL`, or live until it is unregistered.
    unsafe fn add_controls(
        &self,
        handler: *mut bindings::v4l2_ctrl_handler,
        foreign: bool,
    ) -> Result {
        if !handler.is_null() {
            let ours = self.controls.as_raw();

            // SAFETY: Guaranteed by the caller.
            unsafe {
                to_result(bindings::v4l2_ctrl_add_handler(
                    ours, handler, None, foreign,
                ))?;
                (*self.as_raw()).ctrl_handler = ours;
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// The node and its queue must not be shared yet.
    unsafe fn add_sink_pad(&self) -> Result {
        let (vdev, pad) = (self.as_raw(), self.pad.get());

        // SAFETY: Guaranteed by the caller. videobuf2 calls the queue only through its node.
        unsafe {
            (*self.queue.as_raw()).drv_priv = vdev.cast();
            (*pad).flags =
                (bindings::MEDIA_PAD_FL_SINK | bindings::MEDIA_PAD_FL_MUST_CONNECT) as c_ulong;
            to_result(bindings::media_entity_pads_init(
                &raw mut (*vdev).entity,
                1,
                pad,
            ))
        }
    }

    /// # Safety
    ///
    /// The node must have its pad, and be registered with the device of `source`.
    unsafe fn link(&self, source: &Connection<'_>) -> Result {
        // SAFETY: Both entities are in one graph, and have these pads. The core lists a link before
        // it fills it in, and takes no lock. The graph's mutex keeps the media ioctls out.
        to_result(unsafe {
            let _graph = graph::lock((*source.device.as_raw()).mdev);
            bindings::media_create_pad_link(
                &raw mut (*source.subdev.as_ptr()).entity,
                source.pad,
                &raw mut (*self.as_raw()).entity,
                0,
                bindings::LINK_ENABLED_IMMUTABLE,
            )
        })
    }
}
