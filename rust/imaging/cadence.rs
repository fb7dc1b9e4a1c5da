// SPDX-License-Identifier: GPL-2.0

//! When a sensor sends its frames.

/// A frame clock that can follow a source with a clock of its own.
///
/// Each frame that is sent moves the clock on by one period, so the long-term rate is exact. A
/// frame from the source may be up to [`Cadence::SLACK`] early or late. Beyond that it has to wait,
/// or the one before it is repeated.
///
/// Times are in nanoseconds since the stream began.
#[derive(Clone, Copy, Debug)]
pub struct Cadence {
    period: u64,
    due: u64,
    /// Whether `due` is in phase with the source.
    locked: bool,
}

impl Cadence {
    /// How much jitter a source may have.
    pub const SLACK: u64 = 100_000_000;

    /// Starts a clock whose first frame is due after half a `period`, which is its exposure.
    pub fn new(period: u64) -> Self {
        Self {
            period,
            due: period / 2,
            locked: false,
        }
    }

    /// Changes the period. A shorter one counts from `now`, and a longer one from the next frame.
    pub fn set_period(&mut self, period: u64, now: u64) {
        if period < self.period {
            self.due = self.due.min(now.saturating_add(period));
        }
        self.period = period;
    }

    /// Returns when the next frame is due, if there is no source.
    pub fn due(&self) -> u64 {
        self.due
    }

    /// Counts a frame without a source. Periods that have passed unused are not made up for.
    pub fn tick(&mut self, now: u64) {
        self.move_past(now);
        self.unlock();
    }

    /// Returns the first moment at which a frame from the source may be sent.
    pub fn earliest(&self) -> u64 {
        if self.locked {
            self.due.saturating_sub(Self::SLACK)
        } else {
            0
        }
    }

    /// Returns how many frames from the source may be sent at once.
    pub fn credit(&self, now: u64) -> u64 {
        let ahead = now.saturating_add(Self::SLACK);
        ahead
            .checked_sub(self.slot(now))
            .map_or(0, |spare| self.periods_begun(spare))
    }

    /// Counts a frame from the source. The first one sets the phase.
    pub fn follow(&mut self, now: u64) {
        self.due = self.slot(now).saturating_add(self.period);
        self.locked = true;
    }

    /// Lets the next frame from the source set the phase again.
    pub fn unlock(&mut self) {
        self.locked = false;
    }

    /// Returns when the last frame is to be repeated, unless the source has another by then.
    pub fn latest(&self) -> u64 {
        self.due.saturating_add(Self::SLACK)
    }

    /// Counts a repeated frame.
    pub fn repeat(&mut self, now: u64) {
        self.move_past(now.saturating_sub(Self::SLACK));
    }

    /// Returns the nominal time of a frame from the source that is sent at `now`.
    fn slot(&self, now: u64) -> u64 {
        if self.locked {
            self.due.max(now.saturating_sub(Self::SLACK))
        } else {
            now
        }
    }

    fn periods_begun(&self, span: u64) -> u64 {
        span.checked_div(self.period).unwrap_or(0).saturating_add(1)
    }

    fn move_past(&mut self, time: u64) {
        let periods = self.periods_begun(time.saturating_sub(self.due));
        self.due = self.due.saturating_add(periods.saturating_mul(self.period));
    }
}

/// Keeps the ends of a sensor's frames, which give their timestamps, at least a period apart.
///
/// A frame is begun early by the time that the last one took to draw, so drawing costs no rate.
/// Times are as for [`Cadence`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Spacing {
    last_end: Option<u64>,
    drawing: u64,
}

impl Spacing {
    /// How much earlier still a frame is begun, since a timer expires late.
    const LATENCY: u64 = 1_000_000;

    /// Returns the first moment at which the next frame may be begun.
    pub fn begin(&self, period: u64) -> u64 {
        let lead = self.drawing.saturating_add(Self::LATENCY);
        self.end(period).saturating_sub(lead)
    }

    /// Returns the first moment at which the next frame may end.
    pub fn end(&self, period: u64) -> u64 {
        self.last_end.map_or(0, |end| end.saturating_add(period))
    }

    /// Counts a frame that took the time `drawing` to draw, and has ended by `now`.
    pub fn count(&mut self, drawing: u64, now: u64) {
        (self.last_end, self.drawing) = (Some(now), drawing);
    }
}
