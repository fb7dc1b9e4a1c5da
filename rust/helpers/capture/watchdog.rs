// SPDX-License-Identifier: GPL-2.0

//! What watches over a running stream: it ends stalled transfers, adds waiting and scratch
//! ones, and restarts a stream that has lost its alignment.

use super::{in_flight::InFlight, scratch::SharedScratch};
use kernel::{
    prelude::*,
    sync::{atomic::Relaxed, static_lock_class, Arc},
    time::{delay::fsleep, Delta, Instant, Monotonic},
};
use media_base::work::DelayedWork;
use v4l2::vb2::{self, Handle};

/// How often the watchdog looks.
const PERIOD: Delta = Delta::from_millis(500);

/// No transfer counts as stalled before this.
const MIN_TIMEOUT: Delta = Delta::from_secs(1);

/// How long to wait before trying the queue's lock again.
const RETRY: Delta = Delta::from_millis(1);

/// After this many stalls in a row, the stream is given up.
const MAX_STALLS: u32 = 2;

/// What a [`Watchdog`] does to its stream, under the node's mutex.
pub(super) trait Watched: vb2::Operations {
    /// See [`Streaming::stall_timeout`](super::Streaming::stall_timeout).
    fn stall_timeout(&self) -> Option<Delta>;

    /// Ends the transfers that have stalled. With `give_up`, no more are submitted.
    fn time_out(&mut self, give_up: bool);

    /// Restarts the stream if it is misaligned, and otherwise submits the buffers that wait.
    fn catch_up(&mut self) -> Result;
}

/// # Invariants
///
/// The channel is terminated before the last clone of `scratch` is dropped.
pub(super) struct Watchdog {
    in_flight: Arc<InFlight>,
    scratch: Option<SharedScratch>,
    /// The count of ended frames at the last look.
    ended: u32,
    /// The bytes that the channel had left to write at the last look, or 0 if a frame had ended.
    residue: u64,
    last_look: Instant<Monotonic>,
    /// For how long frames have been in flight without advancing.
    idle: Delta,
    /// The longest timeout that the driver has named. A frame may be slower than the next one.
    timeout: Delta,
    stalls: u32,
}

impl Watchdog {
    /// Watches over `queue` until [`InFlight::stop`]. Call it before the source starts.
    ///
    /// # Safety
    ///
    /// The caller must keep a clone of `scratch` until it has stopped `in_flight`.
    pub(super) unsafe fn start(
        queue: Handle<impl Watched>,
        in_flight: &Arc<InFlight>,
        scratch: Option<SharedScratch>,
    ) -> Result {
        // INVARIANT: Guaranteed by the caller.
        let mut this = Self {
            in_flight: in_flight.clone(),
            scratch,
            ended: in_flight.ended.load(Relaxed),
            residue: 0,
            last_look: Instant::now(),
            idle: Delta::ZERO,
            timeout: MIN_TIMEOUT,
            stalls: 0,
        };
        let work = DelayedWork::new(static_lock_class!(), move || {
            this.look(&queue);
            PERIOD
        })?;
        in_flight.watchdog.lock().insert(work).kick();
        Ok(())
    }

    fn look(&mut self, queue: &Handle<impl Watched>) {
        self.measure_idleness();

        let (backlog, misaligned) = (&self.in_flight.backlog, &self.in_flight.misaligned);
        if self.idle >= MIN_TIMEOUT || backlog.load(Relaxed) || misaligned.load(Relaxed) {
            let served = queue.try_with(|stream| {
                self.check_stall(stream);
                stream.catch_up()
            });
            if served == Err(EAGAIN) {
                fsleep(RETRY);
                self.in_flight.kick_watchdog();
            }
        }

        if let Some(scratch) = self.scratch.as_ref().filter(|_| self.stalls < MAX_STALLS) {
            // If the channel refuses, the next look tries again.
            //
            // SAFETY: By the type invariant.
            let _ = unsafe { scratch.lock().top_up() };
        }
    }

    fn measure_idleness(&mut self) {
        // Time in which we did not run either, in suspend say, does not count against the channel.
        let now = Instant::now();
        let passed = (now - core::mem::replace(&mut self.last_look, now)).min(PERIOD);

        let ended = self.in_flight.ended.load(Relaxed);
        if core::mem::replace(&mut self.ended, ended) != ended {
            (self.idle, self.residue, self.stalls) = (Delta::ZERO, 0, 0);
        } else if self.in_flight.count.load(Relaxed) == 0 || self.has_advanced() {
            self.idle = Delta::ZERO;
        } else {
            self.idle += passed;
        }
    }

    /// Returns whether the channel has written bytes since the last look: a slow frame is no stall.
    fn has_advanced(&mut self) -> bool {
        let residue = self.in_flight.channel.residue();
        residue < core::mem::replace(&mut self.residue, residue)
    }

    fn check_stall(&mut self, stream: &mut impl Watched) {
        if self.idle < MIN_TIMEOUT {
            return;
        }
        let Some(timeout) = stream.stall_timeout() else {
            return;
        };
        self.timeout = self.timeout.max(timeout);
        if self.idle >= self.timeout {
            self.idle = Delta::ZERO;
            self.stalls = self.stalls.saturating_add(1);
            stream.time_out(self.stalls >= MAX_STALLS);
        }
    }
}
