// SPDX-License-Identifier: GPL-2.0

//! The transfers of a queue that are under way, and what happens when one ends.

use super::{counter::FrameCounter, transfer::Prepared, Channel};
use core::mem;
use dmaengine::Callback;
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Full, Relaxed},
        Arc,
    },
};
use media_base::{
    compat::{new_spinlock_irq, SpinLockIrq, ENODATA},
    work::DelayedWork,
};
use v4l2::{
    vb2::{Buffer, DmaBuffer, MAX_BUFFERS},
    video::FrameSync,
};

/// A transfer that the channel has reported.
#[derive(Clone, Copy)]
struct Report {
    /// The buffer's index, or `None` for the scratch buffer.
    index: Option<usize>,
    /// The bytes that it fell short by.
    residue: Result<u32>,
}

/// All of a stream that is used without the node's mutex.
#[pin_data]
pub(super) struct InFlight {
    pub(super) channel: Channel,
    pub(super) counter: FrameCounter,
    pub(super) free_running: bool,
    realigning: bool,
    /// The buffers that the channel has, each at its index.
    #[pin]
    buffers: SpinLockIrq<[Option<DmaBuffer>; MAX_BUFFERS]>,
    /// Whether frames of the present stream differ in length.
    pub(super) compressed: Atomic<bool>,
    /// The frames that have been submitted and have not ended.
    pub(super) count: Atomic<u32>,
    /// Whether buffers wait for the channel to have room.
    pub(super) backlog: Atomic<bool>,
    /// Counts the frames that end. It wraps.
    pub(super) ended: Atomic<u32>,
    /// The last transfer of a free-running channel, if that may still be writing its buffer.
    #[pin]
    held: SpinLockIrq<Option<Report>>,
    /// Whether the stream needs a restart: the writer may have lost its place in the frame, or a
    /// field may have passed uncounted.
    pub(super) misaligned: Atomic<bool>,
    /// Present while a stream runs.
    #[pin]
    pub(super) watchdog: SpinLockIrq<Option<DelayedWork>>,
}

impl InFlight {
    #[inline(never)] // Keeps the names of the lock classes at one address.
    pub(super) fn new(channel: Channel, free_running: bool, realigning: bool) -> Result<Arc<Self>> {
        let free_running = free_running || channel.capabilities().completes_early;
        let this = pin_init!(Self {
            channel,
            counter: FrameCounter::new(),
            free_running,
            realigning,
            buffers <- new_spinlock_irq!([const { None }; MAX_BUFFERS]),
            compressed: Atomic::new(false),
            count: Atomic::new(0),
            backlog: Atomic::new(false),
            ended: Atomic::new(0),
            held <- new_spinlock_irq!(None),
            misaligned: Atomic::new(false),
            watchdog <- new_spinlock_irq!(None),
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    /// Returns whether a transfer that stalled, failed or was short calls for a restart.
    pub(super) fn realigns(&self) -> bool {
        // Such a transfer may have taken any number of fields.
        self.realigning || self.counter.alternates()
    }

    /// Notices that a channel of alternating fields has run dry while its callbacks are late. Call
    /// it before a transfer is added, since that would hide it from them.
    pub(super) fn check_for_idleness(&self) {
        if self.counter.alternates() && self.count.load(Relaxed) > 0 && self.channel.is_idle() {
            self.misaligned.store(true, Relaxed);
        }
    }

    /// Keeps `buffer`, which has `index` in its queue, until its transfer ends.
    pub(super) fn add(&self, index: usize, buffer: DmaBuffer) {
        if let Some(slot) = self.buffers.lock().get_mut(index) {
            *slot = Some(buffer);
        }
        self.count.add(1, Relaxed);
    }

    /// Accounts for the channel's report of a frame.
    fn frame_ended(&self, mut report: Report) {
        self.ended.add(1, Relaxed);
        let ran_dry = self.count.fetch_sub(1, Full) == 1;

        if self.free_running {
            // If the watchdog was too late, the channel may go on writing the same buffer, which is
            // then of no use.
            let overrun = ran_dry && report.index.is_some();
            if overrun {
                report.residue = Err(EIO);
            }
            let is_in_use = overrun || self.channel.capabilities().completes_early;
            let previous = mem::replace(&mut *self.held.lock(), is_in_use.then_some(report));
            for report in [previous, (!is_in_use).then_some(report)]
                .into_iter()
                .flatten()
            {
                self.deliver(report);
            }
        } else {
            self.deliver(report);
        }

        // The field that has just ended was counted rightly, but an idle channel may miss the next.
        let alternates = self.counter.alternates();
        if alternates && ran_dry {
            self.misaligned.store(true, Relaxed);
        }

        let needs_top_up = self.free_running || alternates;
        if needs_top_up || self.backlog.load(Relaxed) || self.misaligned.load(Relaxed) {
            self.kick_watchdog();
        }
    }

    /// Accounts for a transfer whose memory the channel has finished with.
    fn deliver(&self, Report { index, mut residue }: Report) {
        let is_whole = residue.is_ok_and(|bytes| bytes == 0 || self.compressed.load(Relaxed));
        if is_whole && self.misaligned.load(Relaxed) {
            residue = Err(EIO);
        } else if !is_whole && self.realigns() {
            self.misaligned.store(true, Relaxed);
        }
        match index {
            None => self.counter.frame_dropped(),
            Some(index) => self.buffer_done(index, residue),
        }
    }

    pub(super) fn kick_watchdog(&self) {
        if let Some(watchdog) = &*self.watchdog.lock() {
            watchdog.kick();
        }
    }

    fn take(&self, index: usize) -> Option<DmaBuffer> {
        self.buffers.lock().get_mut(index)?.take()
    }

    /// Finishes the buffer at `index`, if there is one. The channel has finished with it,
    /// and fell short by `residue` bytes.
    fn buffer_done(&self, index: usize, residue: Result<u32>) {
        let Some(mut buffer) = self.take(index).map(DmaBuffer::dma_done) else {
            return;
        };
        let result = residue.and_then(|residue| {
            if residue == 0 {
                return Ok(());
            }
            let has_one_plane = buffer.payload(1).is_err();
            match buffer.payload(0)?.checked_sub(residue) {
                Some(used @ 1..) if has_one_plane => buffer.set_payload(0, used)?,
                _ => return Err(ENODATA),
            }
            self.compressed.load(Relaxed).then_some(()).ok_or(ENODATA)
        });
        self.counter.transfer_done(buffer, result);
    }

    /// Cancels all transfers. When this returns, no write and no callback is under way.
    fn terminate(&self) {
        self.channel.terminate();
        self.count.store(0, Relaxed);
        self.misaligned.store(false, Relaxed);
        *self.held.lock() = None;
    }

    /// Cancels all transfers, and flags their buffers as errors. Needs the node's mutex.
    pub(super) fn time_out(&self) {
        self.terminate();
        (0..MAX_BUFFERS).for_each(|index| self.buffer_done(index, Err(ETIMEDOUT)));
    }

    /// Cancels all transfers, and passes their buffers to `keep`. Needs the node's mutex.
    pub(super) fn recall(&self, mut keep: impl FnMut(Buffer)) {
        self.terminate();
        for buffer in (0..MAX_BUFFERS).filter_map(|index| self.take(index)) {
            keep(buffer.dma_done());
        }
    }

    /// Ends the watchdog, and waits for it.
    pub(super) fn end_watchdog(&self) {
        let watchdog = self.watchdog.lock().take();
        drop(watchdog);
    }

    /// Ends the watchdog and all transfers. The queue takes their buffers back.
    pub(super) fn stop(&self) {
        // The watchdog submits transfers, so it goes first.
        self.end_watchdog();
        self.terminate();
        (0..MAX_BUFFERS).for_each(|index| drop(self.take(index)));
    }
}

impl FrameSync for InFlight {
    fn frame_sync(&self, sequence: u32) {
        // A buffer that is held would get the number of the frame after its own.
        if !self.channel.capabilities().completes_early {
            self.counter.frame_started(sequence);
        }
    }
}

/// The callback of the transfers into one buffer.
pub(super) struct Ending {
    pub(super) in_flight: Arc<InFlight>,
    /// The buffer's index, or `None` for the scratch buffer.
    index: Option<usize>,
    /// How many segments each of those transfers has.
    segments: Atomic<u32>,
}

impl Ending {
    pub(super) fn new(in_flight: &Arc<InFlight>, index: Option<usize>) -> Result<Arc<Self>> {
        let this = Self {
            in_flight: in_flight.clone(),
            index,
            segments: Atomic::new(0),
        };
        Ok(Arc::new(this, GFP_KERNEL)?)
    }

    /// Starts a transfer that ends here.
    ///
    /// # Safety
    ///
    /// As for [`Prepared::submit`].
    pub(super) unsafe fn submit(&self, prepared: Prepared<'_>) -> Result {
        self.segments.store(prepared.segments, Relaxed);

        // SAFETY: Guaranteed by the caller.
        unsafe { prepared.submit(self) }
    }
}

impl Callback for Ending {
    fn transfer_done(&self, residue: Result<u32>) {
        let index = self.index;
        self.in_flight.channel.report(self.segments.load(Relaxed));
        self.in_flight.frame_ended(Report { index, residue });
    }
}
