// SPDX-License-Identifier: GPL-2.0

//! The transfers of a queue: how many are under way, and what happens when one ends.

use super::{
    buffer::{Pool, RawBuffer},
    Listener,
};
use crate::{bindings, dmaengine::Channel, lock, pacer::Pacer};
use core::ptr::{self, NonNull};
use kernel::{
    prelude::*,
    sync::{
        atomic::{atomic_store, Atomic, Full, Relaxed},
        Arc, SpinLockIrq,
    },
};

/// All of a queue that is used without its lock.
#[pin_data]
pub(super) struct Flow {
    pub(super) pool: Arc<Pool>,
    pub(super) channel: Channel,
    pub(super) listener: Arc<dyn Listener>,
    pub(super) free_running: bool,
    /// Whether frames of the present stream differ in length.
    pub(super) compressed: Atomic<bool>,
    /// The frames that have been submitted and have not ended.
    pub(super) in_flight: Atomic<u32>,
    /// Whether buffers wait for the channel to have room.
    pub(super) backlog: Atomic<bool>,
    /// Counts the frames that end. It wraps.
    pub(super) ended: Atomic<u32>,
    /// The buffer after which a free-running channel ran dry, and which it may still be writing.
    overrun: Atomic<*mut bindings::vb2_v4l2_buffer>,
    /// The clock of the supervisor, while a stream runs.
    #[pin]
    pub(super) supervisor: SpinLockIrq<Option<Pacer>>,
}

impl Flow {
    pub(super) fn new(config: super::Config) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            pool: Pool::new()?,
            channel: config.channel,
            listener: config.listener,
            free_running: config.free_running,
            compressed: Atomic::new(false),
            in_flight: Atomic::new(0),
            backlog: Atomic::new(false),
            ended: Atomic::new(0),
            overrun: Atomic::new(ptr::null_mut()),
            supervisor <- lock::new!(SpinLockIrq, None, c"media::vb2::Flow::supervisor"),
        })
    }

    /// Accounts for the end of a frame, into `buffer` or else into the scratch buffer.
    ///
    /// # Safety
    ///
    /// Only the callback of a transfer may call this, with the buffer that was lent for it.
    pub(super) unsafe fn frame_ended(&self, buffer: Option<RawBuffer>, residue: Result<u32>) {
        self.ended.add(1, Relaxed);
        let ran_dry = self.in_flight.fetch_sub(1, Full) == 1 && self.free_running;

        // If the supervisor was too late, the channel may go on writing the same buffer. That one
        // is held back until another frame has ended, and is then of no use.
        let held = buffer
            .filter(|_| ran_dry)
            .map_or(ptr::null_mut(), NonNull::as_ptr);
        if let Some(overrun) = NonNull::new(self.overrun.xchg(held, Full)) {
            // SAFETY: It is still lent, and the channel has moved on.
            unsafe { self.land(overrun, Err(EIO)) };
        }

        match buffer {
            None => self.listener.frame_dropped(),
            Some(_) if ran_dry => {}
            // SAFETY: Guaranteed by the caller.
            Some(buffer) => unsafe { self.land(buffer, residue) },
        }

        if self.free_running || self.backlog.load(Relaxed) {
            self.kick_supervisor();
        }
    }

    pub(super) fn kick_supervisor(&self) {
        if let Some(supervisor) = &*self.supervisor.lock() {
            supervisor.kick();
        }
    }

    /// Gives a buffer back to the driver. `residue` is how many bytes its transfer fell short by.
    ///
    /// # Safety
    ///
    /// `raw` must be lent to the channel, which must have finished with it.
    pub(super) unsafe fn land(&self, raw: RawBuffer, residue: Result<u32>) {
        let result = residue.and_then(|residue| {
            if residue == 0 {
                return Ok(());
            }

            // SAFETY: A lent buffer is alive, and only we write to it. `VIDIOC_QUERYBUF` may read
            // the length meanwhile, so it is stored in one piece.
            let has_data = unsafe {
                let vb = &raw mut (*raw.as_ptr()).vb2_buf;
                let used = &raw mut (*vb).planes[0].bytesused;
                let has_data = (*vb).num_planes == 1 && residue < *used;
                if has_data {
                    atomic_store(used, *used - residue, Relaxed);
                }
                has_data
            };
            (has_data && self.compressed.load(Relaxed))
                .then_some(())
                .ok_or(ENODATA)
        });

        // SAFETY: A lent buffer is active, and the caller says that its transfer has ended.
        if let Some(buffer) = unsafe { self.pool.claim(raw) } {
            self.listener.transfer_done(buffer, result);
        }
    }

    /// Cancels all transfers. When this returns, no write and no callback is under way.
    pub(super) fn terminate(&self) {
        self.channel.terminate();
        self.in_flight.store(0, Relaxed);
        self.overrun.store(ptr::null_mut(), Relaxed);
    }
}
