// SPDX-License-Identifier: GPL-2.0

//! An event of a driver's own.

use crate::bindings;
use core::ptr::{self, NonNull};
use kernel::{
    error::to_result,
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};

/// How many changes are kept for a subscriber that is slow to collect them.
const BACKLOG: u32 = 16;

/// A private event that reports a state, and each change of it.
///
/// With `V4L2_EVENT_SUB_FL_SEND_INITIAL`, a new subscriber gets the present state at once. The
/// state outlives the nodes that it is given to.
#[pin_data]
pub struct StateEvent {
    #[pin]
    inner: Mutex<Inner>,
}

/// # Invariants
///
/// `node` is registered.
struct Inner {
    event: bindings::v4l2_event,
    node: Option<NonNull<bindings::video_device>>,
}

// SAFETY: Events can be queued on a video device from any thread.
unsafe impl Send for Inner {}

impl StateEvent {
    /// Makes the event `V4L2_EVENT_PRIVATE_START + offset`, whose data is all zeroes.
    pub fn new(offset: u16) -> Result<Arc<Self>> {
        let inner = Inner {
            event: bindings::v4l2_event {
                type_: bindings::V4L2_EVENT_PRIVATE_START + u32::from(offset),
                ..Default::default()
            },
            node: None,
        };
        Arc::pin_init(pin_init!(Self { inner <- new_mutex!(inner) }), GFP_KERNEL)
    }

    /// Changes the state to the first 16 of `words`, followed by zeroes, and tells subscribers.
    pub fn set(&self, words: &[u32]) {
        let mut data = [0; 64];
        for (bytes, word) in data.chunks_exact_mut(size_of::<u32>()).zip(words) {
            bytes.copy_from_slice(&word.to_ne_bytes());
        }

        let mut inner = self.inner.lock();
        inner.event.u.data = data;
        if let Some(node) = inner.node {
            // SAFETY: The node is registered, and the event is copied.
            unsafe { bindings::v4l2_event_queue(node.as_ptr(), &inner.event) };
        }
    }

    /// # Safety
    ///
    /// `node` must be registered, and stay so until [`StateEvent::detach`].
    pub(super) unsafe fn attach(&self, node: *mut bindings::video_device) -> Result {
        let mut inner = self.inner.lock();
        if inner.node.is_some() {
            return Err(EBUSY);
        }

        // INVARIANT: Guaranteed by the caller.
        inner.node = NonNull::new(node);
        Ok(())
    }

    pub(super) fn detach(&self, node: *mut bindings::video_device) {
        self.inner.lock().node.take_if(|ours| ours.as_ptr() == node);
    }

    /// # Safety
    ///
    /// The arguments must be those of a `subscribe_event` operation.
    pub(super) unsafe fn subscribe(
        &self,
        fh: *mut bindings::v4l2_fh,
        subscription: &bindings::v4l2_event_subscription,
    ) -> Result {
        // Subscribing takes a lock under which controls are set, and a control may set the state.
        let type_ = self.inner.lock().event.type_;
        if (subscription.type_, subscription.id) != (type_, 0) {
            return Err(EINVAL);
        }

        // SAFETY: `fh` is valid for the call, and both the subscription and the event are copied.
        unsafe {
            to_result(bindings::v4l2_event_subscribe(
                fh,
                subscription,
                BACKLOG,
                ptr::null(),
            ))?;
            if subscription.flags & bindings::V4L2_EVENT_SUB_FL_SEND_INITIAL != 0 {
                bindings::v4l2_event_queue_fh(fh, &self.inner.lock().event);
            }
        }
        Ok(())
    }
}
