// SPDX-License-Identifier: GPL-2.0

//! What watches over a running stream: it ends stalled transfers, and adds waiting and scratch
//! ones.

use super::{flow::Flow, queue::Live, scratch::Scratch, Kind, Operations, Queue};
use crate::{bindings, lock, pacer::Pacer};
use core::ptr::NonNull;
use kernel::{
    prelude::*,
    sync::{atomic::Relaxed, static_lock_class, Arc, Mutex},
    time::{delay::fsleep, Delta, Instant, Monotonic},
};

/// How often the supervisor looks.
const PERIOD: Delta = Delta::from_millis(500);

/// No transfer counts as stalled before this.
const MIN_TIMEOUT: Delta = Delta::from_secs(1);

/// How long to wait before trying the queue's lock again.
const RETRY: Delta = Delta::from_millis(1);

/// After this many stalls in a row, the stream is given up.
const MAX_STALLS: u32 = 2;

/// The scratch buffer of a stream. The queue keeps it until the channel has been terminated, which
/// is after the supervisor has gone.
pub(super) type SharedScratch = Arc<Mutex<Scratch>>;

/// # Invariants
///
/// `queue` outlives this, and so does its clone of `scratch`.
pub(super) struct Supervisor<T> {
    queue: NonNull<Queue<T>>,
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

// SAFETY: The driver, which is `Send`, is reached only under the queue's lock. All else that is
// used of the queue is made for use without it.
unsafe impl<T: Send> Send for Supervisor<T> {}

impl<T: Operations> Supervisor<T> {
    /// Starts to watch over `queue`. Call it before the source starts.
    ///
    /// # Safety
    ///
    /// The current task must hold the queue's lock, and no reference to what it guards. Even if
    /// this fails, the queue must abort the stream before its node has been unregistered.
    pub(super) unsafe fn start(queue: &Queue<T>) -> Result {
        let flow = &queue.flow;

        // SAFETY: Guaranteed by the caller. Aborting terminates the channel, and only then drops
        // the scratch buffer in `live`.
        let scratch = unsafe {
            queue.with_live(|live| {
                if flow.free_running {
                    let scratch = Scratch::new(flow, &live.driver.format().layout)?;
                    let scratch = lock::new!(Mutex, scratch, c"media::vb2::Scratch");
                    let scratch = Arc::pin_init(scratch, GFP_KERNEL)?;
                    live.scratch.insert(scratch).lock().top_up(flow)?;
                }
                Ok(live.scratch.clone())
            })
        }?;

        // INVARIANT: Aborting drops the pacer, and with it the supervisor, first.
        let mut this = Self {
            queue: queue.into(),
            scratch,
            ended: flow.ended.load(Relaxed),
            residue: 0,
            last_look: Instant::now(),
            idle: Delta::ZERO,
            timeout: MIN_TIMEOUT,
            stalls: 0,
        };
        let pacer = Pacer::new(static_lock_class!(), move || {
            this.look();
            PERIOD
        })?;
        flow.supervisor.lock().insert(pacer).kick();
        Ok(())
    }

    fn look(&mut self) {
        // SAFETY: By the type invariant.
        let queue = unsafe { self.queue.as_ref() };
        let flow = &queue.flow;

        // Time in which we did not run either, in suspend say, does not count against the channel.
        let now = Instant::now();
        let passed = (now - core::mem::replace(&mut self.last_look, now)).min(PERIOD);

        let ended = flow.ended.load(Relaxed);
        if core::mem::replace(&mut self.ended, ended) != ended {
            (self.idle, self.residue, self.stalls) = (Delta::ZERO, 0, 0);
        } else if flow.in_flight.load(Relaxed) == 0 || self.has_advanced(flow) {
            self.idle = Delta::ZERO;
        } else {
            self.idle += passed;
        }

        if self.idle >= MIN_TIMEOUT || flow.backlog.load(Relaxed) {
            // Whoever stops the stream waits for us with this lock held, so we cannot wait for it.
            match queue.live.try_lock().as_deref_mut() {
                Some(Some(live)) => {
                    self.check_stall(queue, live);
                    queue.feed(live);
                }
                Some(None) => {}
                None => {
                    fsleep(RETRY);
                    flow.kick_supervisor();
                }
            }
        }

        if let Some(scratch) = self.scratch.as_ref().filter(|_| self.stalls < MAX_STALLS) {
            // If the channel refuses, the next look tries again.
            //
            // SAFETY: The scratch buffer is this queue's, and is kept as `start` describes.
            let _ = unsafe { scratch.lock().top_up(flow) };
        }
    }

    /// Returns whether the channel has written bytes since the last look: a slow frame is no stall.
    fn has_advanced(&mut self, flow: &Flow) -> bool {
        let residue = flow.channel.residue();
        residue < core::mem::replace(&mut self.residue, residue)
    }

    /// `live` must be that of `queue`, which shows that its lock is held.
    fn check_stall(&mut self, queue: &Queue<T>, live: &mut Live<T>) {
        if self.idle < MIN_TIMEOUT {
            return;
        }
        let Some(timeout) = live.driver.stall_timeout() else {
            return;
        };
        self.timeout = self.timeout.max(timeout);
        if self.idle < self.timeout {
            return;
        }

        queue.flow.terminate();
        live.attempt = None;
        while let Some(raw) = queue.flow.pool.find_lent() {
            // SAFETY: The channel is idle, and the lock keeps new transfers away.
            unsafe { queue.flow.land(raw, Err(ETIMEDOUT)) };
        }
        live.driver.stalled();

        self.idle = Delta::ZERO;
        self.stalls = self.stalls.saturating_add(1);
        if self.stalls >= MAX_STALLS {
            // SAFETY: The queue's lock is held.
            unsafe { bindings::vb2_queue_error(queue.as_raw()) };
        }
    }
}
