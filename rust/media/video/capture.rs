// SPDX-License-Identifier: GPL-2.0

//! Registering a capture node.

use super::{node::Node, Operations};
use crate::{
    bindings,
    notifier::Connection,
    vb2::{self, Queue},
};
use kernel::{error::to_result, prelude::*};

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
    ///
    /// Gives `EINVAL` if the channel of `queue` was requested by another device.
    pub fn register<T: Operations + vb2::Operations>(
        self,
        connection: &Connection<'_>,
        queue: vb2::Config,
        driver: T,
    ) -> Result {
        // The node has to end before its channel does.
        if !queue.channel.serves(connection.device.parent()) {
            return Err(EINVAL);
        }
        let node = Node::new(Queue::new(queue, driver), None)?;
        node.initialise(self, connection)?;

        // SAFETY: The node is new and initialised.
        unsafe { node.register(connection.device, self.number, || node.link(connection)) }
    }
}

impl<T: Operations + vb2::Operations> Node<Queue<T>> {
    const CAPTURE_FILE_OPERATIONS: bindings::v4l2_file_operations =
        bindings::v4l2_file_operations {
            read: Some(Self::read),
            ..Self::FILE_OPERATIONS
        };

    fn initialise(&self, options: Builder, connection: &Connection<'_>) -> Result {
        let (type_, capture) = if options.multi_planar {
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

        // SAFETY: `self` is zeroed, pinned and not yet shared. `vdev` comes to point to statics and
        // to parts of `self`. The source is bound, and unregisters this node before it goes.
        unsafe {
            self.queue.initialise(type_, vdev)?;

            (*vdev).fops = &Self::CAPTURE_FILE_OPERATIONS;
            (*vdev).ioctl_ops = &Self::IOCTL_OPERATIONS;
            (*vdev).device_caps = capture;

            let ours = self.controls.as_raw();
            let theirs = (*connection.subdev.as_ptr()).ctrl_handler;
            if options.media_centric {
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
        // SAFETY: Both entities are registered.
        unsafe {
            to_result(bindings::media_create_pad_link(
                &raw mut (*connection.subdev.as_ptr()).entity,
                connection.pad,
                &raw mut (*self.as_raw()).entity,
                0,
                bindings::LINK_ENABLED_IMMUTABLE,
            ))
        }
    }
}
