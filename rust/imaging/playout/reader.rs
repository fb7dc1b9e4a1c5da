// SPDX-License-Identifier: GPL-2.0

//! A reader's place among the frames of a feed.

use super::{
    host::{Coding, Frame, Host},
    run::{Entry, Run},
};
use crate::Cadence;

/// A decoder has stalled if it takes no frame for this long, or for its hold if that is longer.
pub const MIN_STALL: u64 = 1_000_000_000;

/// A frame that has waited for this long gives way to a newer one.
const MAX_AGE: u64 = Cadence::SLACK;

/// What a camera has to send next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Next<F> {
    /// A frame that it has not sent yet.
    Fresh {
        /// The frame.
        frame: F,
        /// Whether it is the reader's first frame of its stream.
        is_first: bool,
        /// Whether it begins its stream, or the reader lacks the frame before it.
        is_discontinuous: bool,
    },
    /// There is such a frame, but it is too early to send it.
    Early,
    /// The frame that it sent last.
    Held(F),
    /// A flagged frame in place of the last that the reader has missed. The footage has ended, or
    /// has had no key frame for [`MIN_STALL`], so no good frame would show the gap.
    Missed,
    /// Nothing, and it has to wait for more.
    Silence,
    /// There is no footage: the idle picture if there is one, or else its pattern.
    Idle(Option<F>),
}

/// The frame that a sensor is using.
pub(super) struct Drawing<F> {
    pub(super) number: u64,
    pub(super) frame: F,
    since: u64,
}

pub(super) struct Reader<F> {
    pub(super) is_decoder: bool,
    pub(super) takes_each_once: bool,
    /// The number of the frame that it gets next.
    pub(super) next: u64,
    /// The number of the last frame that it has had.
    last: Option<u64>,
    /// It has had each frame before this number, or has been told that it missed it.
    accounted: u64,
    pub(super) drawing: Option<Drawing<F>>,
    /// Whether it is being sent [`Next::Missed`].
    is_being_told: bool,
    /// When it began, woke or last took a frame. `None` while the system sleeps.
    pub(super) active: Option<u64>,
}

impl<F: Frame> Reader<F> {
    pub(super) fn new(next: u64, is_decoder: bool, is_lossless: bool, now: u64) -> Self {
        Self {
            is_decoder,
            takes_each_once: is_decoder || is_lossless,
            next,
            last: None,
            accounted: next,
            drawing: None,
            is_being_told: false,
            active: Some(now),
        }
    }

    pub(super) fn skip_to(&mut self, number: u64) {
        self.next = self.next.max(number);
    }

    /// Skips the frames that a decoder cannot decode, or that are too old for the reader's rate.
    pub(super) fn skip_useless<H: Host<Frame = F>>(&mut self, run: &Run<H>, credit: u64, now: u64) {
        if !self.takes_each_once {
            self.skip_to(run.end().saturating_sub(credit.max(1)));
        }
        while let Some(entry) = run.get(self.next) {
            let following = self.next.saturating_add(1);
            let is_useless = if self.is_decoder {
                entry.frame.coding() == Coding::Delta && self.is_discontinuous(entry)
            } else {
                let is_old = now.saturating_sub(entry.arrival) > MAX_AGE;
                is_old && following < run.end() && !self.takes_each_once
            };
            if !is_useless {
                break;
            }
            self.next = following;
        }
    }

    /// Returns whether the reader lacks what comes before `entry`, its next frame, in the stream.
    fn is_discontinuous(&self, entry: &Entry<F>) -> bool {
        self.next == entry.stream || self.last != self.next.checked_sub(1)
    }

    /// Begins to send `entry`, which is the reader's next frame.
    pub(super) fn take(&mut self, entry: &Entry<F>, now: u64) -> Next<F> {
        let fresh = Next::Fresh {
            frame: entry.frame.clone(),
            is_first: self.last.is_none_or(|last| last < entry.stream),
            is_discontinuous: self.is_discontinuous(entry),
        };
        self.draw(self.next, &entry.frame, now);
        if !self.takes_each_once {
            self.move_past(self.next, now);
        }
        fresh
    }

    /// Begins to send `frame`, which was the reader's last, again.
    pub(super) fn repeat(&mut self, frame: F, now: u64) -> Next<F> {
        self.draw(self.next.saturating_sub(1), &frame, now);
        Next::Held(frame)
    }

    fn draw(&mut self, number: u64, frame: &F, since: u64) {
        self.drawing = Some(Drawing {
            number,
            frame: frame.clone(),
            since,
        });
    }

    fn move_past(&mut self, number: u64, now: u64) {
        (self.last, self.accounted) = (Some(number), number.saturating_add(1));
        self.skip_to(self.accounted);
        self.active = Some(now);
    }

    pub(super) fn has_missed(&self) -> bool {
        self.takes_each_once && self.accounted < self.next
    }

    /// Returns how many frames the reader has missed before `next`, and counts them as told.
    pub(super) fn report_missed(&mut self, next: &Next<F>) -> u64 {
        self.is_being_told = matches!(next, Next::Missed);
        if !self.has_missed() || matches!(next, Next::Silence) {
            return 0;
        }
        let told = self.next.saturating_sub(self.is_being_told.into());
        told.saturating_sub(core::mem::replace(&mut self.accounted, told))
    }

    /// Ends the sending. Returns the frame if it had to be delivered, and has been.
    pub(super) fn finish(&mut self, is_delivered: bool, now: u64) -> Option<F> {
        if core::mem::take(&mut self.is_being_told) && is_delivered {
            (self.accounted, self.active) = (self.accounted.saturating_add(1), Some(now));
        }
        let drawing = self.drawing.take();
        let Drawing { number, frame, .. } =
            drawing.filter(|_| is_delivered && self.takes_each_once)?;
        self.move_past(number, now);
        Some(frame)
    }

    /// Returns whether it may pass over frames, and has been drawing one for long.
    pub(super) fn is_slow(&self, now: u64) -> bool {
        let is_long = |drawing: &Drawing<F>| now.saturating_sub(drawing.since) > MAX_AGE;
        !self.takes_each_once && self.drawing.as_ref().is_some_and(is_long)
    }

    /// Returns whether it is a decoder that has taken no frame for `limit`, all of it after
    /// `since`.
    pub(super) fn has_stalled(&self, since: u64, limit: u64, now: u64) -> bool {
        let is_long = |active: u64| now.saturating_sub(active.max(since)) >= limit;
        self.is_decoder && self.active.is_some_and(is_long)
    }
}
