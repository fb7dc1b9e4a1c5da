// SPDX-License-Identifier: GPL-2.0

//! Where a feed's frames are handed to each camera that shows them. The [`Playout`] decides.
//!
//! Frames stay in the producer's buffers, so that each sensor's copy is the only one. One is copied
//! only if it is still needed when the producer stops, or asks for that very buffer. That can
//! happen while a sensor draws it: the sensor reads a piece at a time, and goes on from the copy.

use super::{
    frame::FedFrame,
    reserve::{self, Reserve},
};
use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
    time::{Delta, Instant, Monotonic},
};
use media::{
    compat::ENOBUFS,
    imaging::{
        playout::{self, Borrowed, Playout},
        Footage,
    },
    pixel::{Interval, Model, Size},
    sim::timer::Waker,
    v4l2::{vb2, video::StateEvent},
};

/// `RCAM_EVENT_FEED_READER`.
const READER_EVENT: u16 = 0xe000;

static_assert!(vb2::MAX_BUFFERS as u64 <= playout::MAX_BUFFERS);

/// What a producer has said that it sends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ProducerMode {
    pub(crate) footage: Footage,
    pub(crate) interval: Interval,
}

impl ProducerMode {
    pub(super) fn is_compressed(&self) -> bool {
        self.footage.format.model() == Model::Compressed
    }
}

/// The playout's frames and memory, in the kernel.
pub(super) struct KernelHost;

impl playout::Host for KernelHost {
    type Frame = FedFrame;
    type Table<T> = KVVec<Option<T>>;

    fn table<T>(len: usize) -> Option<Self::Table<T>> {
        let mut table = KVVec::with_capacity(len, GFP_KERNEL).ok()?;
        for _ in 0..len {
            table.push_within_capacity(None).ok()?;
        }
        Some(table)
    }
}

/// The mode of a sensor that streams, and the way to tell it of a new frame.
pub(super) struct RunningSensor {
    pub(super) size: Size,
    pub(super) interval: Interval,
    pub(super) waker: Option<Waker>,
}

pub(super) struct State {
    pub(super) playout: Playout<KernelHost>,
    /// Each at the number of its camera.
    pub(super) sensors: KVVec<Option<RunningSensor>>,
    /// The mode of the last stream.
    pub(super) mode: Option<ProducerMode>,
    /// The mode to restore if the last stream only brought an idle picture.
    earlier_mode: Option<ProducerMode>,
    /// How many frames the last stream has had.
    frames: u64,
}

/// The cameras of a feed. It outlives the binding of the feed, and of any of them.
#[pin_data]
pub(crate) struct Hub {
    /// Its one camera delivers each frame exactly once, and holds the producer up for that.
    is_lossless: bool,
    #[pin]
    state: Mutex<State>,
    /// Where the playout's times count from.
    epoch: Instant<Monotonic>,
    pub(super) reader_event: Arc<StateEvent>,
}

impl Hub {
    pub(crate) fn new(is_lossless: bool) -> Result<Arc<Self>> {
        let state = State {
            playout: Playout::new(is_lossless).ok_or(ENOMEM)?,
            sensors: <KernelHost as playout::Host>::table(playout::MAX_CAMERAS).ok_or(ENOMEM)?,
            mode: None,
            earlier_mode: None,
            frames: 0,
        };
        let this = try_pin_init!(Self {
            is_lossless,
            state <- new_mutex!(state),
            epoch: Instant::now(),
            reader_event: StateEvent::new(READER_EVENT)?,
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    pub(crate) fn is_lossless(&self) -> bool {
        self.is_lossless
    }

    /// Runs `f` on the state, with the playout's present time.
    pub(super) fn with<R>(&self, f: impl FnOnce(&mut State, u64) -> R) -> R {
        let mut state = self.state.lock();
        f(&mut state, self.epoch.elapsed().as_nanos().unsigned_abs())
    }

    pub(super) fn producer_started(&self, mode: ProducerMode) -> Result {
        let mut state = self.state.lock();
        state.playout.start_stream().map_err(|_| ENOBUFS)?;
        state.earlier_mode = state.mode.replace(mode).filter(|it| !it.is_compressed());
        state.frames = 0;
        Ok(())
    }

    pub(super) fn add(&self, fed: FedFrame) -> Result {
        self.with(|state, now| {
            state.playout.add(fed, now).map_err(|_| ENOBUFS)?;
            state.frames = state.frames.saturating_add(1);
            let sensors = state.sensors.iter().flatten();
            sensors.flat_map(|it| &it.waker).for_each(Waker::kick);
            Ok(())
        })
    }

    /// Sees to it that a buffer goes back to the producer, without a further frame from it.
    pub(super) fn free_a_buffer(&self, reserve: &mut Reserve) -> Result {
        let borrowed = self.with(|state, now| state.playout.free_a_buffer(now));
        borrowed.map_or(Ok(()), |borrowed| give_back(borrowed, reserve))
    }

    /// Copies the frames that are still needed. The producer's buffers cannot be read after this.
    pub(super) fn producer_stopped(&self, reserve: &mut Reserve) -> Result {
        self.with(|state, now| state.playout.stop_stream(now));
        let mut result = Ok(());
        while let Some(borrowed) = self.with(|state, _| state.playout.oldest_borrowed()) {
            result = result.and(give_back(borrowed, reserve));
        }
        result
    }

    /// Frees the frames whose hold has ended. Returns when the next hold does, if one runs.
    pub(super) fn expire(&self) -> Option<Delta> {
        let left = self.with(|state, now| state.playout.expire(now)?.checked_sub(now))?;
        Some(Delta::from_nanos(left.try_into().ok()?))
    }

    /// Makes the newest frame the idle picture, if there is one that any reader can be shown.
    pub(super) fn keep_idle_picture(&self) -> Result {
        self.with(|state, now| {
            let is_plain = |fed: &FedFrame| fed.footage().format.model() != Model::Compressed;
            let Some(fed) = state.playout.newest(now).filter(is_plain) else {
                return Ok(());
            };
            fed.copy(reserve::allocate)?;
            fed.release();

            // A stream that only brought this picture is no producer's for a camera to follow.
            if state.frames == 1 {
                state.mode = state.earlier_mode;
            }
            state.playout.set_idle(Some(fed), now);
            Ok(())
        })
    }
}

/// Copies a frame, and gives its buffer back. If that fails, readers get a flagged buffer for it.
fn give_back(borrowed: Borrowed<FedFrame>, reserve: &mut Reserve) -> Result {
    let kept = borrowed.frame.copy(|len| match borrowed.is_reserved {
        true => reserve.take_copy(len),
        false => reserve::allocate(len),
    });
    borrowed.frame.release();
    kept
}

/// Held by the camera that has the feed. Dropping it takes all that was fed from the other cameras.
pub(crate) struct FeedGuard(pub(crate) Arc<Hub>);

impl Drop for FeedGuard {
    fn drop(&mut self) {
        self.0.with(|state, now| {
            state.playout.flush(now);
            state.playout.set_idle(None, now);
            state.mode = None;
        });
    }
}
