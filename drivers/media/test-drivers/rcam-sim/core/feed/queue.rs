// SPDX-License-Identifier: GPL-2.0

//! Where a producer's frames wait for the sensor of one camera.

use super::frame::{Coding, FedFrame};
use core::mem;
use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
    time::{Delta, Instant, Monotonic},
};
use media::{
    compat::ENOBUFS,
    helpers::{output::MIN_BUFFERS, MAX_MEMORY},
    imaging::{Cadence, Footage},
    memory::Shared,
    pixel::{Interval, Size},
    sim::timer::Waker,
    v4l2::vb2::MAX_BUFFERS,
};

/// The most frames that wait for a running sensor. That leaves a buffer for the frame that it
/// shows, and one for the producer to fill.
const MAX_WAITING: usize = MIN_BUFFERS as usize - 2;

/// In lossless mode, a producer cannot start while others have left this many frames, or
/// [`MAX_MEMORY`] of them.
const MAX_LEFT: usize = MAX_BUFFERS;

/// The most frames of H.264 or HEVC that wait, and their bytes. x264 makes every 250th a key frame.
const MAX_CODED: usize = 300;
const MAX_CODED_BYTES: u64 = 64 << 20;

static_assert!(MAX_LEFT + MAX_BUFFERS <= MAX_CODED);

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

/// What a running sensor sends.
#[derive(Clone, Copy)]
pub(super) struct ReaderMode {
    pub(super) size: Size,
    pub(super) interval: Interval,
    pub(super) is_inter_coded: bool,
}

/// The frame that the sensor has taken, for the time in which it draws that.
#[derive(Clone, Copy)]
pub(crate) struct TakenFrame<'a> {
    fed: &'a FedFrame,
    /// Whether the reader's decoder starts here.
    opens_stream: bool,
}

impl<'a> TakenFrame<'a> {
    pub(crate) fn footage(&self) -> Footage {
        self.fed.description.footage
    }

    /// Returns whether it is converted even if only its colorimetry differs from the reader's.
    pub(crate) fn is_color_managed(&self) -> bool {
        self.fed.description.is_color_managed
    }

    /// Returns the bytes that have to go in front, so that a decoder can start with this frame.
    pub(crate) fn missing_parameter_sets(&self) -> Option<&'a [u8]> {
        match &self.fed.coding {
            Coding::Key(Some(sets)) if self.opens_stream => Some(sets),
            _ => None,
        }
    }

    /// Lends `read` the bytes of the frame. The producer may be waiting, so `read` has to be brief.
    pub(crate) fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        self.fed.read(read)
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
    /// There is no footage: the idle picture if there is one, or else its pattern.
    Idle(Option<TakenFrame<'a>>),
}

#[derive(Default)]
struct State {
    /// The frames that the sensor has not taken yet, oldest first.
    waiting: KVec<Arc<FedFrame>>,
    /// The frame that it has taken: to repeat, or because it has not been delivered yet.
    taken: Option<Arc<FedFrame>>,
    /// The frame that it is using at this moment, and since when.
    drawing: Option<(Arc<FedFrame>, Instant<Monotonic>)>,
    idle: Option<Arc<FedFrame>>,
    producing: bool,
    /// When the footage ended, unless there has been none.
    ended: Option<Instant<Monotonic>>,
    /// Whether the producer or the reader is new since the last frame.
    restarted: bool,
    /// Whether the reader's decoder has yet to start, or has missed a frame.
    needs_key: bool,
    reader: Option<ReaderMode>,
    waker: Option<Waker>,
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

    /// Drops all frames. A decoder cannot go on without them.
    fn clear(&mut self) {
        self.waiting.clear();
        (self.taken, self.needs_key) = (None, true);
    }

    /// Lists the frames that are yet to be delivered or repeated, oldest first.
    fn frames(&self) -> impl DoubleEndedIterator<Item = &Arc<FedFrame>> {
        Iterator::chain(self.taken.iter(), self.waiting.iter())
    }

    fn memory(&self) -> u64 {
        self.frames().map(|fed| fed.memory()).sum()
    }

    /// Drops the frames that could not be kept, and those that a decoder could not start with.
    fn drop_useless(&mut self, is_decoder: bool) {
        self.needs_key |= self.taken.take_if(|fed| fed.is_lost()).is_some();
        while let Some(oldest) = self.waiting.first() {
            let is_awaited = is_decoder && self.needs_key && self.taken.is_none();
            if oldest.is_lost() && (self.taken.is_none() || !is_decoder) {
                self.needs_key = true;
            } else if !(is_awaited && matches!(oldest.coding, Coding::Delta)) {
                break;
            }
            self.drop_oldest();
        }
    }
}

/// The frames between a feed and one sensor.
#[pin_data]
pub(super) struct FrameQueue {
    policy: Policy,
    #[pin]
    state: Mutex<State>,
}

impl FrameQueue {
    pub(super) fn new(policy: Policy) -> Result<Arc<Self>> {
        let state = State {
            // One more is the frame that a reader gives back.
            waiting: KVec::with_capacity(MAX_CODED + 1, GFP_KERNEL)?,
            ..State::default()
        };
        Arc::pin_init(
            pin_init!(Self { policy, state <- new_mutex!(state) }),
            GFP_KERNEL,
        )
    }

    /// Returns whether the idle picture or the test picture is due again.
    fn is_over(&self, state: &State) -> bool {
        match (self.policy.hold, state.ended) {
            _ if state.producing => false,
            _ if state.idle.is_some() && !self.policy.lossless => true,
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
        let state = &mut *self.state.lock();
        self.forget_if_over(state);
        let is_full = state.frames().count() >= MAX_LEFT || state.memory() >= MAX_MEMORY;
        if self.policy.lossless && is_full {
            return Err(ENOBUFS);
        }
        (state.producing, state.restarted) = (true, true);
        Ok(())
    }

    pub(super) fn add(&self, fed: Arc<FedFrame>) {
        let state = &mut *self.state.lock();
        if self.policy.lossless {
            // The producer's buffers limit what waits.
        } else if !fed.is_inter_coded() {
            state.keep_newest(state.reader.map_or(0, |_| MAX_WAITING - 1));
        } else if state.frames().count() >= MAX_CODED || state.memory() >= MAX_CODED_BYTES {
            state.clear();
        } else if state.reader.is_none() && matches!(fed.coding, Coding::Key(_)) {
            // A reader who comes starts at the last key frame.
            state.clear();
        }

        // Each case has left room.
        let _ = state.waiting.push_within_capacity(fed);
        if let Some(waker) = &state.waker {
            waker.kick();
        }
    }

    /// Drops a frame that the sensor will not need after all, if there is one.
    pub(super) fn shed(&self) {
        let state = &mut *self.state.lock();
        match &state.drawing {
            // With a newer frame there, the sensor will not repeat its own.
            None if !state.waiting.is_empty() => drop(state.taken.take_if(|fed| fed.is_borrowed())),
            // A sensor that is this slow will pass over all frames but the newest.
            Some((_, since)) if since.elapsed() > MAX_AGE => {
                let oldest = state.waiting.iter().position(|fed| fed.is_borrowed());
                if let Some(oldest) = oldest.filter(|index| index + 1 < state.waiting.len()) {
                    drop(state.waiting.remove(oldest));
                }
            }
            _ => {}
        }
    }

    /// Returns the oldest frame that is needed, and is still in the producer's buffer.
    pub(super) fn oldest_borrowed(&self) -> Option<Arc<FedFrame>> {
        let state = self.state.lock();
        let drawn = state.drawing.iter().map(|(fed, _)| fed);
        let oldest = Iterator::chain(drawn, state.frames()).find(|fed| fed.is_borrowed());
        oldest.cloned()
    }

    pub(super) fn newest(&self) -> Option<Arc<FedFrame>> {
        let state = &mut *self.state.lock();
        self.forget_if_over(state);
        let newest = state.frames().next_back().filter(|fed| !fed.is_lost());
        newest.cloned()
    }

    pub(super) fn producer_stopped(&self) {
        let state = &mut *self.state.lock();
        (state.producing, state.ended) = (false, Some(Instant::now()));
        self.forget_if_over(state);

        let is_spent = !state.waiting.is_empty() || self.is_over(state);
        if is_spent && !self.policy.lossless {
            state.taken.take_if(|fed| !fed.is_inter_coded());
        }
    }

    /// Drops all frames, and ends the hold. A frame that the sensor has begun is finished.
    pub(super) fn flush(&self) {
        let state = &mut *self.state.lock();
        state.clear();
        state.ended = None;
    }

    pub(super) fn set_idle(&self, picture: Option<Arc<FedFrame>>) {
        self.state.lock().idle = picture;
    }

    pub(super) fn reader_mode(&self) -> Option<ReaderMode> {
        self.state.lock().reader
    }

    pub(super) fn attach_reader(&self, mode: ReaderMode) {
        let state = &mut *self.state.lock();
        self.forget_if_over(state);
        (state.reader, state.restarted, state.needs_key) = (Some(mode), true, true);
    }

    pub(super) fn wake_on_frame(&self, waker: Waker) {
        self.state.lock().waker = Some(waker);
    }

    pub(super) fn detach_reader(&self) {
        let state = &mut *self.state.lock();
        (state.reader, state.waker) = (None, None);

        // The next reader has not seen it.
        if let Some(fed) = state.taken.take() {
            let _ = state.waiting.insert_within_capacity(0, fed);
        }
        let is_coded = state.waiting.last().is_some_and(|fed| fed.is_inter_coded());
        if !self.policy.lossless && !is_coded {
            state.keep_newest(1);
        }
    }

    /// Shows `send` what there is, given that `credit` frames may be sent now.
    ///
    /// With `each_once`, a fresh frame comes again until `send` returns `true`. None is repeated.
    pub(super) fn look(&self, credit: u64, each_once: bool, send: impl FnOnce(Next<'_>) -> bool) {
        let mut guard = self.state.lock();
        let state = &mut *guard;
        let is_decoder = state.reader.is_some_and(|mode| mode.is_inter_coded);

        // Frames that cannot be left out come at the producer's pace, unless that has to wait.
        let is_paced = !is_decoder || self.policy.lossless;
        let credit = usize::try_from(credit)
            .ok()
            .filter(|_| is_paced)
            .unwrap_or(usize::MAX);
        if !each_once {
            state.keep_newest(credit.max(1));
            while matches!(state.waiting.as_slice(), [oldest, _, ..] if oldest.age() > MAX_AGE) {
                state.drop_oldest();
            }
        }
        state.drop_useless(is_decoder);

        let retry = each_once && state.taken.is_some();
        let pending = retry || !state.waiting.is_empty();
        let over = self.is_over(state);
        if !pending && over {
            state.taken = None;
        } else if pending && !retry && credit > 0 {
            state.taken = state.waiting.remove(0).ok();
        }

        let shown = Option::as_ref(&state.taken)
            .or(state.idle.as_ref())
            .cloned();
        let lent = shown.as_deref().map(|fed| TakenFrame {
            fed,
            opens_stream: state.needs_key,
        });
        let next_frame = match lent.filter(|_| state.taken.is_some()) {
            _ if pending && credit == 0 => Next::Early,
            Some(fed) if pending => Next::Fresh {
                fed,
                first: mem::take(&mut state.restarted),
            },
            Some(fed) => Next::Held(fed),
            None if is_decoder || (each_once && !over) => Next::Silence,
            None => Next::Idle(lent),
        };
        let fresh = matches!(next_frame, Next::Fresh { .. });
        state.drawing = shown.clone().map(|fed| (fed, Instant::now()));
        drop(guard);

        let is_delivered = send(next_frame) && fresh && each_once;
        drop(shown);

        // Only this takes frames, so one that is still there is the one that was sent.
        let state = &mut *self.state.lock();
        state.drawing = None;
        if is_delivered && state.taken.take().is_some() {
            (state.ended, state.needs_key) = (Some(Instant::now()), false);
        }
    }
}
