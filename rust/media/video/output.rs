// SPDX-License-Identifier: GPL-2.0

//! Registering an output node.

use super::{node::Node, Operations, StateEvent};
use crate::{
    bindings, v4l2,
    vb2::output::{self, Queue},
};
use kernel::{prelude::*, sync::Arc};

/// The choices that shape an output node.
#[derive(Default)]
#[must_use]
pub struct OutputBuilder {
    number: Option<u8>,
    event: Option<Arc<StateEvent>>,
}

impl OutputBuilder {
    /// Starts with a node that has the lowest free number, and no events.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks for `/dev/video<number>`. If that is taken, the node gets the next free number.
    pub fn number(self, number: Option<u8>) -> Self {
        Self { number, ..self }
    }

    /// Lets applications subscribe to `event`. It can serve one node at a time.
    pub fn event(self, event: Arc<StateEvent>) -> Self {
        Self {
            event: Some(event),
            ..self
        }
    }

    /// Registers the node.
    ///
    /// When the parent of `device` is unbound, a running stream is stopped, writers wake with an
    /// error, and `driver` is dropped.
    pub fn register<T: Operations + output::Operations>(
        self,
        device: &v4l2::Device,
        driver: T,
    ) -> Result {
        let node = Node::new(Queue::new(driver), self.event)?;
        let vdev = node.as_raw();

        // SAFETY: The node is pinned and not yet shared, and gets the operations that are made for
        // it. It is either dropped here or holds a count of `device`, and that one of its parent.
        // Unregistering it detaches the event.
        unsafe {
            node.queue.initialise(device.parent())?;
            (*vdev).vfl_dir = bindings::VFL_DIR_TX;
            (*vdev).device_caps = bindings::V4L2_CAP_VIDEO_OUTPUT;
            (*vdev).fops = &Node::<Queue<T>>::OUTPUT_FILE_OPERATIONS;
            (*vdev).ioctl_ops = &Node::<Queue<T>>::OUTPUT_IOCTL_OPERATIONS;

            node.register(device, self.number, || match &node.state_event {
                Some(event) => event.attach(vdev),
                None => Ok(()),
            })
        }
    }
}
