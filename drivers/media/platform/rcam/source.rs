// SPDX-License-Identifier: GPL-2.0

//! The sensor, as the nodes of one camera share it.

use core::mem;
use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
    time::Delta,
};
use media::{compat::EALREADY, helpers::Chain, pixel::Interval};

/// A transfer has stalled after this time, which a sensor may need to wake, plus [`STALL_FRAMES`].
const STALL_TIME: Delta = Delta::from_secs(3);
const STALL_FRAMES: u64 = 4;

#[derive(Default)]
struct State {
    /// How many nodes stream.
    users: u32,
    /// Whether the sensor is kept stopped: see [`Source::hold`].
    held: bool,
}

/// A sensor that runs while any of the camera's nodes streams.
#[derive(Clone)]
pub(crate) struct Source {
    pub(crate) sensor: Chain,
    state: Arc<Mutex<State>>,
    triggered: bool,
}

impl Source {
    pub(crate) fn new(sensor: Chain, triggered: bool) -> Result<Self> {
        let state = Arc::pin_init(new_mutex!(State::default(), "rcam::Source"), GFP_KERNEL)?;
        Ok(Self {
            sensor,
            state,
            triggered,
        })
    }

    pub(crate) fn start(&self) -> Result {
        let mut state = self.state.lock();
        if !state.held {
            match self.sensor.start() {
                Ok(()) => {}
                Err(EALREADY) if state.users > 0 => {}
                Err(error) => return Err(error),
            }
        }
        state.users += 1;
        Ok(())
    }

    /// Stops the sensor, and lets no node start it until [`Source::release`].
    pub(crate) fn hold(&self) {
        let mut state = self.state.lock();
        state.held = true;
        self.sensor.stop();
    }

    /// Ends a [`Source::hold`], if there is one, and starts the sensor if a node streams.
    pub(crate) fn release(&self) -> Result {
        let mut state = self.state.lock();
        if mem::take(&mut state.held) && state.users > 0 {
            self.sensor.start()?;
        }
        Ok(())
    }

    /// Like [`Source::stop`], but the sensor stops for the other node too, until the next start.
    pub(crate) fn interrupt(&self) {
        let mut state = self.state.lock();
        state.users = state.users.saturating_sub(1);
        self.sensor.stop();
    }

    /// Undoes a successful [`Source::start`].
    pub(crate) fn stop(&self) {
        let mut state = self.state.lock();
        state.users = state.users.saturating_sub(1);
        if state.users == 0 {
            self.sensor.stop();
        }
    }

    /// Tells `change` whether the sensor runs, and keeps it so meanwhile.
    ///
    /// Many sensors let their mode be changed in mid-stream, and go on sending the old one.
    pub(crate) fn reconfigure<R>(&self, change: impl FnOnce(bool) -> R) -> R {
        let state = self.state.lock();
        change(state.users > 0)
    }

    /// Returns for how long the sensor may be silent, unless that is for ever.
    pub(crate) fn stall_timeout(&self) -> Option<Delta> {
        if self.triggered {
            return None;
        }
        let intervals = [self.sensor.interval(), self.sensor.interval_from_blanking()];
        let interval = intervals
            .into_iter()
            .flatten()
            .filter_map(Interval::as_nanos)
            .max();
        let frames = interval.unwrap_or(0).saturating_mul(STALL_FRAMES);
        let nanos = STALL_TIME.as_nanos().saturating_add_unsigned(frames);
        Some(Delta::from_nanos(nanos))
    }
}
