// SPDX-License-Identifier: GPL-2.0

//! The driver of the wrapper's queue.

use super::{
    channel::Lease,
    in_flight::InFlight,
    scratch::{Scratch, SharedScratch},
    sleep::SleepWatch,
    submissions::Submissions,
    watchdog::{Watchdog, Watched},
    Streaming,
};
use core::mem;
use kernel::{
    prelude::*,
    sync::{
        atomic::{Full, Relaxed},
        Arc, Mutex,
    },
    time::Delta,
};
use media_base::{dev_err_ratelimited, lock, pm::Sleep};
use v4l2::{
    vb2::{self, Buffer, Handle, Offered, PlaneSizes, MAX_BUFFERS},
    video,
};

/// A capture driver, and the transfers of its queue.
pub(super) struct Stream<T> {
    driver: T,
    in_flight: Arc<InFlight>,
    submissions: Submissions,
    /// Present throughout a stream, outside of which the queue leaves the channel alone.
    lease: Option<Lease>,
    /// The buffers that the channel has no room for yet, oldest first. It has room for them all.
    backlog: KVec<Buffer>,
    /// This is kept until the channel has been terminated, which is after the watchdog has gone.
    scratch: Option<SharedScratch>,
    /// Whether the stream has been given up.
    failed: bool,
    /// Whether the driver has started its source.
    started: bool,
    /// Present while a stream runs.
    sleep_watch: Option<SleepWatch>,
    /// Whether the stream has been interrupted for a system sleep.
    asleep: bool,
}

impl<T: Streaming> Stream<T> {
    pub(super) fn new(driver: T, in_flight: Arc<InFlight>) -> Result<Self> {
        Ok(Self {
            driver,
            submissions: Submissions::new(&in_flight)?,
            in_flight,
            lease: None,
            backlog: KVec::with_capacity(MAX_BUFFERS, GFP_KERNEL)?,
            scratch: None,
            failed: false,
            started: false,
            sleep_watch: None,
            asleep: false,
        })
    }

    /// Submits the buffers that wait, for as long as the channel has room.
    ///
    /// Fails once the stream has been given up.
    fn submit_backlog(&mut self) -> Result {
        let (in_flight, layout) = (&*self.in_flight, self.driver.layout());

        // Set before looking, so that a frame which ends from now on brings the watchdog here.
        in_flight.backlog.xchg(true, Full);

        let one_at_a_time = in_flight.channel.capabilities().one_at_a_time;
        while !self.failed && (!one_at_a_time || in_flight.count.load(Relaxed) == 0) {
            let Ok(buffer) = self.backlog.remove(0) else {
                break;
            };

            in_flight.check_for_idleness();

            // SAFETY: The backlog has buffers only during a stream, which has the lease. `buf_init`
            // calls `forget_list`, and `forget_attempt` follows each termination of the channel.
            // `stop_streaming` terminates the channel before the buffers go back.
            match unsafe { self.submissions.submit(in_flight, buffer, layout) } {
                Ok(None) => {}
                Ok(Some(buffer)) => {
                    // It has just left this place, so there is room.
                    let _ = self.backlog.insert_within_capacity(0, buffer);
                    break;
                }
                Err(error) => {
                    let (dev, name) = in_flight.channel.client();
                    dev_err_ratelimited(
                        dev,
                        fmt!("the DMA channel refused a buffer of {}: {error:?}\n", name),
                    );
                    self.failed = true;
                }
            }
        }
        in_flight.backlog.store(!self.backlog.is_empty(), Relaxed);
        (!self.failed).then_some(()).ok_or(EIO)
    }

    fn would_miss_a_field(&self) -> bool {
        self.in_flight.counter.alternates() && self.in_flight.count.load(Relaxed) == 0
    }

    /// Stops the source and the channel, and puts the channel's buffers back into the backlog.
    fn interrupt(&mut self) {
        if mem::take(&mut self.started) {
            self.driver.interrupt_streaming();
        }
        let backlog = &mut self.backlog;
        self.in_flight.recall(|buffer| {
            let place = backlog.partition_point(|older| older.serial() < buffer.serial());
            let _ = backlog.insert_within_capacity(place, buffer);
        });
        self.submissions.forget_attempt();
    }

    /// Undoes [`Stream::interrupt`], or else gives the stream up.
    fn resume(&mut self) -> Result {
        let result = self.prepare_driver().and_then(|()| self.submit_backlog());
        let result = result.and_then(|()| self.start_source());
        if result.is_err() {
            self.failed = true;
            self.driver.unprepare_streaming();
        }
        result.map_err(|_| EIO)
    }

    fn prepare_driver(&mut self) -> Result {
        self.driver.prepare_streaming()?;
        self.in_flight.counter.set_fields(self.driver.fields());
        Ok(())
    }

    fn start_source(&mut self) -> Result {
        if let Some(scratch) = &self.scratch {
            // SAFETY: `stop_streaming` terminates the channel before it drops the scratch buffer.
            let topped_up = unsafe { scratch.lock().top_up() };
            if self.in_flight.free_running {
                topped_up?;
            }
        }
        if self.would_miss_a_field() {
            self.in_flight.misaligned.store(true, Relaxed);
        }
        self.driver.start_streaming()?;
        self.started = true;
        Ok(())
    }

    fn new_scratch(&self) -> Result<SharedScratch> {
        // SAFETY: Only `start_streaming` calls this. `stop_streaming` follows, at the latest when
        // the node is unregistered, which is before the channel's client has been unbound. It
        // terminates the channel, and only then drops the scratch buffer.
        let scratch = unsafe { Scratch::new(&self.in_flight, self.driver.layout()) }?;
        let scratch = lock::new!(Mutex, scratch, c"media::helpers::Scratch");
        Arc::pin_init(scratch, GFP_KERNEL)
    }

    fn start_watchdog(&self, queue: Handle<Self>) -> Result {
        // SAFETY: `stop_streaming` stops `in_flight` before it drops the scratch buffer.
        unsafe { Watchdog::start(queue, &self.in_flight, self.scratch.clone()) }
    }

    /// Interrupts or resumes the stream, as the system goes to sleep or wakes.
    fn sleep(&mut self, phase: Sleep, queue: &Handle<Self>) -> Result {
        let was_asleep = mem::replace(&mut self.asleep, phase == Sleep::Prepare);
        if self.asleep {
            self.in_flight.end_watchdog();
            self.interrupt();
        } else if was_asleep {
            self.resume()?;
            self.start_watchdog(queue.clone())?;
        }
        Ok(())
    }
}

impl<T: Streaming> Watched for Stream<T> {
    fn stall_timeout(&self) -> Option<Delta> {
        self.driver.stall_timeout()
    }

    fn time_out(&mut self, give_up: bool) {
        self.in_flight.time_out();
        self.submissions.forget_attempt();
        self.failed |= give_up;
        self.in_flight
            .misaligned
            .store(self.in_flight.realigns() && !give_up, Relaxed);
        self.driver.stalled();
    }

    fn catch_up(&mut self) -> Result {
        if !self.in_flight.misaligned.load(Relaxed) {
            return self.submit_backlog();
        }
        // The first field would find no transfer, so the restart waits for `buf_queue`.
        if self.would_miss_a_field() && self.backlog.is_empty() && self.scratch.is_none() {
            return Ok(());
        }
        self.interrupt();
        self.resume()
    }
}

impl<T: Streaming + video::Operations> video::Node for Stream<T> {
    type Driver = T;

    fn driver(&mut self) -> &mut T {
        &mut self.driver
    }
}

impl<T: Streaming> vb2::Operations for Stream<T> {
    fn queue_setup(&self) -> PlaneSizes {
        self.driver.layout().plane_sizes()
    }

    fn buf_init(&mut self, index: usize) {
        self.submissions.forget_list(index);
    }

    fn buf_prepare(&mut self, buffer: &Offered<'_>) -> Result {
        let alignment = self.in_flight.channel.capabilities().alignment as usize;
        for plane in 0..self.driver.layout().memory_planes() {
            if buffer.page_offset(plane)?.checked_rem(alignment) != Some(0) {
                return Err(EINVAL);
            }
        }
        Ok(())
    }

    fn prepare_streaming(&mut self) -> Result {
        let lease = self.in_flight.channel.lease()?;
        let compressed = self.driver.layout().is_compressed();
        self.in_flight.compressed.store(compressed, Relaxed);
        self.in_flight.counter.stream_begins();

        self.prepare_driver()
            .inspect_err(|_| self.in_flight.counter.stream_ends())?;
        self.lease = Some(lease);
        Ok(())
    }

    fn buf_queue(&mut self, buffer: Buffer) -> Result {
        self.backlog.push_within_capacity(buffer)?;
        if self.asleep {
            return Ok(());
        }
        if self.in_flight.misaligned.load(Relaxed) && !self.failed {
            // The restart submits the buffer. A frame that filled it sooner would be flagged.
            self.in_flight.kick_watchdog();
            return Ok(());
        }
        self.submit_backlog()
    }

    fn start_streaming(&mut self, queue: Handle<Self>) -> Result {
        let one_at_a_time = self.in_flight.channel.capabilities().one_at_a_time;
        if self.in_flight.free_running {
            self.scratch = Some(self.new_scratch()?);
        } else if self.in_flight.counter.alternates() && !one_at_a_time {
            // Without a scratch buffer, a field that finds no buffer only costs a restart.
            self.scratch = self.new_scratch().ok();
        }
        let sleeper = queue.clone();
        let tell = move |phase| sleeper.try_with(|stream| stream.sleep(phase, &sleeper));
        self.sleep_watch = Some(SleepWatch::new(tell)?);
        self.start_watchdog(queue)?;
        self.start_source()
    }

    fn stop_streaming(&mut self) -> Result {
        (self.sleep_watch, self.asleep, self.failed) = (None, false, false);
        if mem::take(&mut self.started) {
            self.driver.stop_streaming();
        }
        self.in_flight.stop();
        self.submissions.reset();
        self.backlog.clear();
        self.scratch = None;
        Ok(())
    }

    fn unprepare_streaming(&mut self) {
        self.driver.unprepare_streaming();
        self.in_flight.counter.stream_ends();
        self.lease = None;
    }
}
