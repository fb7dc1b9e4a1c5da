// SPDX-License-Identifier: GPL-2.0

//! Where a feed's frames are handed to each camera that shows them.
//!
//! Frames stay in the producer's buffers, so that each sensor's copy is the only one. One is copied
//! only if it is still needed when the producer stops, or asks for that very buffer. That can
//! happen while a sensor draws it: the sensor reads a piece at a time, and goes on from the copy.

use super::{
    frame::{FedFrame, Loan, Returns},
    queue::{FrameQueue, Next, Policy, ReaderMode},
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        new_mutex, Arc, Mutex,
    },
};
use media::{
    helpers::output::Frame,
    imaging::Footage,
    pixel::{Interval, Model},
    sim::timer::Waker,
    v4l2::{format::BusFormat, video::StateEvent},
};

/// `RCAM_EVENT_FEED_READER`.
const READER_EVENT: u16 = 0xe000;

/// What a producer has said that it sends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ProducerMode {
    pub(crate) footage: Footage,
    pub(crate) interval: Interval,
}

struct State {
    /// One for each camera.
    queues: KVec<Arc<FrameQueue>>,
    producing: bool,
    /// The mode of the last stream, and that of the one before it.
    modes: [Option<ProducerMode>; 2],
    /// How many frames the last stream has had.
    frames: u64,
    idle: Option<Arc<FedFrame>>,
}

impl State {
    fn oldest_borrowed(&self) -> Option<Arc<FedFrame>> {
        let oldest = self
            .queues
            .iter()
            .filter_map(|queue| queue.oldest_borrowed());
        oldest.reduce(|a, b| if b.age() > a.age() { b } else { a })
    }
}

/// The cameras of a feed. It outlives the binding of the feed, and of any of them.
#[pin_data]
pub(crate) struct Hub {
    /// Its one camera delivers each frame exactly once, and holds the producer up for that.
    is_lossless: bool,
    /// This is locked before any queue.
    #[pin]
    state: Mutex<State>,
    returns: Returns,
    reader_event: Arc<StateEvent>,
}

impl Hub {
    pub(crate) fn new(is_lossless: bool) -> Result<Arc<Self>> {
        let state = State {
            queues: KVec::new(),
            producing: false,
            modes: [None; 2],
            frames: 0,
            idle: None,
        };
        let this = try_pin_init!(Self {
            is_lossless,
            state <- new_mutex!(state),
            returns: Arc::new(Atomic::new(0), GFP_KERNEL)?,
            reader_event: StateEvent::new(READER_EVENT)?,
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    pub(crate) fn is_lossless(&self) -> bool {
        self.is_lossless
    }

    pub(super) fn reader_event(&self) -> Arc<StateEvent> {
        self.reader_event.clone()
    }

    /// Connects a camera, for as long as the result lives.
    pub(crate) fn tap(self: &Arc<Self>, policy: Policy) -> Result<Arc<Tap>> {
        let (hub, queue) = (self.clone(), FrameQueue::new(policy)?);
        let tap = Arc::new(Tap { hub, queue }, GFP_KERNEL)?;

        let mut state = self.state.lock();
        if state.producing {
            tap.queue.producer_started()?;
        }
        tap.queue.set_idle(state.idle.clone());
        state.queues.push(tap.queue.clone(), GFP_KERNEL)?;
        drop(state);
        Ok(tap)
    }

    pub(super) fn producer_started(&self, mode: ProducerMode) -> Result {
        let mut state = self.state.lock();
        // Only a lossless queue refuses, and that has no others beside it.
        state
            .queues
            .iter()
            .try_for_each(|queue| queue.producer_started())?;
        (state.producing, state.frames) = (true, 0);
        state.modes = [Some(mode), state.modes[0]];
        Ok(())
    }

    pub(super) fn borrow(&self, frame: Frame) -> Loan {
        let returns = self.returns.clone();
        Loan { frame, returns }
    }

    pub(super) fn add(&self, fed: Arc<FedFrame>) -> Result {
        // Many of these wait at a time, and they are short.
        let kept = match fed.is_inter_coded() && !self.is_lossless {
            true => fed.detach(),
            false => Ok(()),
        };
        let mut state = self.state.lock();
        state.frames = state.frames.saturating_add(1);
        state.queues.iter().for_each(|queue| queue.add(fed.clone()));
        kept
    }

    /// Sees to it that a buffer goes back to the producer, without a further frame from it.
    pub(super) fn free_a_buffer(&self) -> Result {
        if self.is_lossless {
            return Ok(());
        }
        let before = self.returns.load(Relaxed);
        let state = self.state.lock();
        state.queues.iter().for_each(|queue| queue.shed());
        let oldest = state.oldest_borrowed();
        drop(state);

        match oldest {
            Some(fed) if self.returns.load(Relaxed) == before => fed.detach(),
            _ => Ok(()),
        }
    }

    /// Copies the frames that are still needed. The producer's buffers cannot be read after this.
    pub(super) fn producer_stopped(&self) -> Result {
        let mut state = self.state.lock();
        state.producing = false;
        state
            .queues
            .iter()
            .for_each(|queue| queue.producer_stopped());

        let mut result = Ok(());
        while let Some(fed) = state.oldest_borrowed() {
            result = result.and(fed.detach());
        }
        result
    }

    pub(super) fn flush(&self) {
        self.state
            .lock()
            .queues
            .iter()
            .for_each(|queue| queue.flush());
    }

    pub(super) fn has_idle_picture(&self) -> bool {
        self.state.lock().idle.is_some()
    }

    /// Makes the newest frame the idle picture, if there is one that any reader can be shown.
    pub(super) fn keep_idle_picture(&self) -> Result {
        let mut state = self.state.lock();
        let newest = state.queues.iter().find_map(|queue| queue.newest());
        let is_plain =
            |fed: &Arc<FedFrame>| fed.description.footage.format.model() != Model::Compressed;
        let Some(fed) = newest.filter(is_plain) else {
            return Ok(());
        };
        fed.detach()?;

        // A stream that only brought this picture is no producer's for a camera to follow.
        if state.frames == 1 {
            state.modes[0] = state.modes[1];
        }
        state
            .queues
            .iter()
            .for_each(|queue| queue.set_idle(Some(fed.clone())));
        state.idle = Some(fed);
        Ok(())
    }

    pub(super) fn forget_idle_picture(&self) {
        let mut state = self.state.lock();
        state.queues.iter().for_each(|queue| queue.set_idle(None));
        state.idle = None;
    }

    /// Tells the subscribers of a reader, preferably that of `changed`, or that there is none.
    fn announce_reader(&self, changed: &FrameQueue) {
        let state = self.state.lock();
        let any = || state.queues.iter().find_map(|queue| queue.reader_mode());
        match changed.reader_mode().or_else(any) {
            Some(ReaderMode { size, interval, .. }) => {
                let Interval {
                    numerator,
                    denominator,
                } = interval;
                self.reader_event
                    .set(&[1, size.width, size.height, numerator, denominator]);
            }
            None => self.reader_event.set(&[]),
        }
    }
}

/// A camera's connection to a feed.
pub(crate) struct Tap {
    hub: Arc<Hub>,
    queue: Arc<FrameQueue>,
}

impl Tap {
    /// Returns the mode of the producer that has started last, if there has been one.
    pub(crate) fn producer_mode(&self) -> Option<ProducerMode> {
        self.hub.state.lock().modes[0]
    }

    /// Attaches a sensor that sends frames of this format and interval.
    pub(crate) fn attach_reader(
        self: &Arc<Self>,
        format: &BusFormat,
        interval: Interval,
    ) -> Reader {
        let is_inter_coded = format.code.is_inter_coded();
        self.queue.attach_reader(ReaderMode {
            size: format.size,
            interval,
            is_inter_coded,
        });
        self.hub.announce_reader(&self.queue);
        Reader {
            tap: self.clone(),
            takes_each_once: is_inter_coded || self.hub.is_lossless,
        }
    }

    /// Has each new frame kick `reader`, for as long as it is attached.
    pub(crate) fn wake_on_frame(&self, reader: Waker) {
        self.queue.wake_on_frame(reader);
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        let queues = &mut self.hub.state.lock().queues;
        queues.retain(|queue| !Arc::ptr_eq(queue, &self.queue));
    }
}

/// A running sensor's access to its camera's frames.
pub(crate) struct Reader {
    tap: Arc<Tap>,
    takes_each_once: bool,
}

impl Reader {
    /// Returns whether no frame may be left out or repeated.
    pub(crate) fn takes_each_once(&self) -> bool {
        self.takes_each_once
    }

    /// See [`FrameQueue::look`].
    pub(crate) fn look(&self, credit: u64, send: impl FnOnce(Next<'_>) -> bool) {
        self.tap.queue.look(credit, self.takes_each_once, send);
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.tap.queue.detach_reader();
        self.tap.hub.announce_reader(&self.tap.queue);
    }
}
