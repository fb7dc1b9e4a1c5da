// SPDX-License-Identifier: GPL-2.0

//! Telling a running stream that the system sleeps.

use super::{stream::Stream, Operations};
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        Arc,
    },
    time::{delay::fsleep, Delta},
};
use media_base::pm::SleepNotifier;
use v4l2::vb2::Handle;

/// How long to wait before trying the queue's lock again.
const RETRY: Delta = Delta::from_millis(1);

/// Calls [`Stream::sleep`] until it is dropped. Make and drop it under the node's mutex.
pub(super) struct SleepWatch {
    /// Dropping the notifier waits for its function, which therefore has to stop wanting the mutex.
    ended: Arc<Atomic<bool>>,
    _notifier: SleepNotifier,
}

impl SleepWatch {
    pub(super) fn new<T: Operations, Kind: 'static>(
        queue: Handle<Stream<T, Kind>>,
    ) -> Result<Self> {
        let ended = Arc::new(Atomic::new(false), GFP_KERNEL)?;
        let shared = ended.clone();
        let notifier = SleepNotifier::register(move |phase| {
            while !shared.load(Relaxed)
                && queue.try_with(|stream| stream.sleep(phase, &queue)) == Err(EAGAIN)
            {
                fsleep(RETRY);
            }
        })?;
        Ok(Self {
            ended,
            _notifier: notifier,
        })
    }
}

impl Drop for SleepWatch {
    fn drop(&mut self) {
        self.ended.store(true, Relaxed);
    }
}
