// SPDX-License-Identifier: GPL-2.0

//! Where a producer's frames wait for the sensor.
//!
//! Frames stay in the producer's buffers, so that the sensor's copy is the only one. One is copied
//! only if it is still needed when the producer stops, or asks for that very buffer. That can
//! happen while the sensor draws it: the sensor reads a piece at a time, and goes on from the copy.

use super::FedFrame;
use kernel::{
    error::code::ENOBUFS,
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
    time::{Delta, Instant, Monotonic},
};
use media::{
    helpers::{output::MIN_BUFFERS, MAX_MEMORY},
    imaging::{Cadence, Footage},
    memory::Shared,
    pixel::{Interval, Size},
    sim::timer::Waker,
    v4l2::{vb2::MAX_BUFFERS, video::StateEvent},
};

/// `RCAM_EVENT_FEED_READER`.
const READER_EVENT: u16 = 0xe000;

/// The most frames that wait for a running sensor. That leaves a buffer for the frame that it
/// shows, and one for the producer to fill.
const MAX_WAITING: usize = MIN_BUFFERS as usize - 2;

/// In lossless mode, a producer cannot start while others have left this many frames, or
/// [`MAX_MEMORY`] of them.
const MAX_LEFT: usize = MAX_BUFFERS;

/// A frame that has waited for this long gives way to a newer one.
const MAX_AGE: Delta = Delta::from_nanos(Cadence::SLACK as i64);

/// What a camera does with its footage.
#[derive(Clone, Copy)]
pub(crate) struct Policy {
    /// Each frame is delivered exactly once.
    pub(crate) lossless: bool,
    /// For how long the test picture stays away after a producer. `None` is for ever.
    pub(crate) hold: Option<Delta>,
}

/// The frame that the sensor has taken, for the time in which it draws that.
#[derive(Clone, Copy)]
pub(crate) struct TakenFrame<'a> {
    pub(crate) footage: Footage,
    fed: &'a Mutex<Option<FedFrame>>,
}

impl TakenFrame<'_> {
    /// Lends `read` the bytes of the frame. The producer may be waiting, so `read` has to be brief.
    pub(crate) fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        Option::as_ref(&self.fed.lock()).ok_or(ENODATA)?.read(read)
    }
}

/// What the sensor has to send next.
pub(crate) enum Next<'a> {
    /// A frame that it has not sent yet. `first` marks a break in the footage's timing.
    Fresh { fed: TakenFrame<'a>, first: bool },
    /// There is such a frame, but it is too early to send it.
    Early,
    /// The frame that it sent last.
    Held(TakenFrame<'a>),
    /// Nothing, and it has to wait for more.
    Silence,
    /// No footage.
    Empty,
}

struct State {
    /// The frames that the sensor has not taken yet, oldest first.
    waiting: KVec<FedFrame>,
    /// Since when the sensor has been using the frame that it has taken, if it is.
    drawing: Option<Instant<Monotonic>>,
    /// Whether that frame is to be dropped once it has been used.
    flushed: bool,
    producing: bool,
    /// When the footage ended, unless there has been none.
    ended: Option<Instant<Monotonic>>,
    /// Whether the producer or the reader is new since the last frame.
    restarted: bool,
    reader: Option<Waker>,
}

impl State {
    fn drop_oldest(&mut self) {
        drop(self.waiting.remove(0));
    }

    fn keep_newest(&mut self, count: usize) {
        for _ in count..self.waiting.len() {
            self.drop_oldest();
        }
    }

    fn wake_reader(&self) {
        if let Some(reader) = &self.reader {
            reader.kick();
        }
    }
}

/// The frames between a feed and its sensor. It outlives the binding of either.
#[pin_data]
pub(crate) struct FrameQueue {
    policy: Policy,
    /// The frame that the sensor has taken. This lock is held for each piece that the sensor reads,
    /// so a producer needs only `state` to add a frame. It is locked first.
    #[pin]
    taken: Mutex<Option<FedFrame>>,
    #[pin]
    state: Mutex<State>,
    reader_event: Arc<StateEvent>,
}

impl FrameQueue {
    pub(crate) fn new(policy: Policy) -> Result<Arc<Self>> {
        let state = State {
            waiting: KVec::with_capacity(MAX_LEFT + MAX_BUFFERS, GFP_KERNEL)?,
            drawing: None,
            flushed: false,
            producing: false,
            ended: None,
            restarted: false,
            reader: None,
        };
        let this = try_pin_init!(Self {
            policy,
            taken <- new_mutex!(None),
            state <- new_mutex!(state),
            reader_event: StateEvent::new(READER_EVENT)?,
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    pub(super) fn reader_event(&self) -> Arc<StateEvent> {
        self.reader_event.clone()
    }

    /// Returns whether the test picture is due again.
    fn is_over(&self, state: &State) -> bool {
        match (self.policy.hold, state.ended) {
            _ if state.producing => false,
            (None, _) => false,
            (Some(hold), ended) => ended.is_none_or(|ended| ended.elapsed() >= hold),
        }
    }

    /// Drops the frame that was held for a reader who came too late.
    fn forget_if_over(&self, state: &mut State) {
        if !self.policy.lossless && state.reader.is_none() && self.is_over(state) {
            state.waiting.clear();
        }
    }

    pub(super) fn producer_started(&self) -> Result {
        let taken = self.taken.lock();
        let mut state = self.state.lock();
        self.forget_if_over(&mut state);
        let left = || Iterator::chain(state.waiting.iter(), &*taken);
        if left().count() >= MAX_LEFT || left().map(FedFrame::memory).sum::<u64>() >= MAX_MEMORY {
            return Err(ENOBUFS);
        }
        (state.producing, state.restarted) = (true, true);
        Ok(())
    }

    pub(super) fn add(&self, fed: FedFrame) {
        let mut state = self.state.lock();

        // There is room for what producers have left, and for all buffers of this one.
        let _ = state.waiting.push_within_capacity(fed);
        if !self.policy.lossless {
            let room = state.reader.as_ref().map_or(1, |_| MAX_WAITING);
            state.keep_newest(room);
        }
        state.wake_reader();
    }

    /// Sees to it that a buffer goes back to the producer, without a further frame from it.
    pub(super) fn free_a_buffer(&self) -> Result {
        if self.policy.lossless {
            return Ok(());
        }
        let mut taken = self.taken.lock();
        let mut state = self.state.lock();

        // With a newer frame there, the sensor will not repeat its own.
        if state.drawing.is_none() && !state.waiting.is_empty() {
            let previous = taken.take();
            if previous.is_some_and(|fed| fed.is_borrowed()) {
                return Ok(());
            }
        }

        let Some(oldest) = state.waiting.iter().position(FedFrame::is_borrowed) else {
            return detach_or_drop(&mut taken);
        };

        // A sensor that is this slow will pass over all frames but the newest.
        let is_slow = state.drawing.is_some_and(|since| since.elapsed() > MAX_AGE);
        if is_slow && oldest + 1 < state.waiting.len() {
            drop(state.waiting.remove(oldest));
            return Ok(());
        }
        if taken.as_ref().is_some_and(FedFrame::is_borrowed) {
            return detach_or_drop(&mut taken);
        }
        let kept = state
            .waiting
            .get_mut(oldest)
            .map_or(Ok(()), FedFrame::detach);
        kept.inspect_err(|_| drop(state.waiting.remove(oldest)))
    }

    pub(super) fn producer_stopped(&self) -> Result {
        let mut taken = self.taken.lock();
        let mut state = self.state.lock();
        (state.producing, state.ended) = (false, Some(Instant::now()));
        self.forget_if_over(&mut state);

        let is_spent = !state.waiting.is_empty() || self.is_over(&state);
        if is_spent && !self.policy.lossless && state.drawing.is_none() {
            *taken = None;
        }
        let mut result = detach_or_drop(&mut taken);
        state.waiting.retain(|fed| {
            let kept = fed.detach();
            result = result.and(kept);
            kept.is_ok()
        });
        result
    }

    /// Drops all frames, and ends the hold. A frame that the sensor has begun is finished.
    pub(super) fn flush(&self) {
        let mut taken = self.taken.lock();
        let mut state = self.state.lock();
        state.waiting.clear();
        (state.flushed, state.ended) = (state.drawing.is_some(), None);
        if !state.flushed {
            *taken = None;
        }
    }

    /// Attaches a sensor that sends frames of this size and interval.
    pub(crate) fn attach_reader(self: &Arc<Self>, size: Size, interval: Interval) -> Reader {
        let state = &mut *self.state.lock();
        self.forget_if_over(state);
        state.restarted = true;

        let (width, height) = (size.width, size.height);
        let words = [1, width, height, interval.numerator, interval.denominator];
        self.reader_event.set(&words);
        Reader(self.clone())
    }

    /// Has each new frame kick `reader`, for as long as it is attached.
    pub(crate) fn wake_on_frame(&self, reader: Waker) {
        self.state.lock().reader = Some(reader);
    }
}

/// Copies a frame out of the producer's buffer, or loses it.
fn detach_or_drop(slot: &mut Option<FedFrame>) -> Result {
    let kept = slot.as_mut().map_or(Ok(()), FedFrame::detach);
    kept.inspect_err(|_| *slot = None)
}

/// A running sensor's access to the queue.
pub(crate) struct Reader(Arc<FrameQueue>);

impl Reader {
    pub(crate) fn is_lossless(&self) -> bool {
        self.0.policy.lossless
    }

    /// Shows `send` what there is, given that `credit` frames may be sent now.
    ///
    /// In lossless mode, a fresh frame comes again until `send` returns `true`.
    pub(crate) fn look(&self, credit: u64, send: impl FnOnce(Next<'_>) -> bool) {
        let queue = &*self.0;
        let lossless = queue.policy.lossless;
        let credit = usize::try_from(credit).unwrap_or(usize::MAX);
        let mut taken = queue.taken.lock();
        let mut state = queue.state.lock();

        if !lossless {
            state.keep_newest(credit.max(1));
            while matches!(state.waiting.as_slice(), [oldest, _, ..] if oldest.age() > MAX_AGE) {
                state.drop_oldest();
            }
        }

        let retry = lossless && taken.is_some();
        let pending = retry || !state.waiting.is_empty();
        let over = queue.is_over(&state);
        if !pending && over {
            *taken = None;
        } else if pending && !retry && credit > 0 {
            *taken = state.waiting.remove(0).ok();
        }

        let current = taken.as_ref().map(|fed| TakenFrame {
            footage: fed.footage,
            fed: &queue.taken,
        });
        let next_frame = match current {
            _ if pending && credit == 0 => Next::Early,
            Some(fed) if pending => Next::Fresh {
                fed,
                first: core::mem::take(&mut state.restarted),
            },
            Some(fed) => Next::Held(fed),
            None if lossless && !over => Next::Silence,
            None => Next::Empty,
        };
        let fresh = matches!(next_frame, Next::Fresh { .. });
        state.drawing = Some(Instant::now());
        drop(state);
        drop(taken);

        let is_delivered = send(next_frame) && fresh && lossless;

        let mut taken = queue.taken.lock();
        let mut state = queue.state.lock();
        state.drawing = None;
        if core::mem::take(&mut state.flushed) {
            *taken = None;
        } else if is_delivered {
            *taken = None;
            state.ended = Some(Instant::now());
        }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        let queue = &*self.0;
        let mut taken = queue.taken.lock();
        let mut state = queue.state.lock();
        state.reader = None;

        // The next reader has not seen it. It came from there, so there is room.
        if let Some(fed) = taken.take() {
            let _ = state.waiting.insert_within_capacity(0, fed);
        }
        if !queue.policy.lossless {
            state.keep_newest(1);
        }
        queue.reader_event.set(&[]);
    }
}
