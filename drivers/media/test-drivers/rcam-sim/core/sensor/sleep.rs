// SPDX-License-Identifier: GPL-2.0

//! Carrying a stream across a system sleep, for which the capture driver stops the sensor.

use super::readout::Position;
use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};
use media::pm::{Sleep, SleepNotifier};

#[derive(Default)]
struct State {
    is_sleeping: bool,
    /// The position of the stream that has been stopped for the sleep.
    interrupted: Option<Position>,
}

/// Tells a stop for a sleep from the end of a stream.
#[pin_data]
pub(super) struct SleepState {
    #[pin]
    state: Mutex<State>,
}

impl SleepState {
    /// Makes the state, which follows the system until the notifiers are dropped.
    ///
    /// One is told before the capture driver, and one after it. A stream that the driver has not
    /// resumed by then has been closed during the sleep.
    pub(super) fn register() -> Result<(Arc<Self>, [SleepNotifier; 2])> {
        let this = pin_init!(Self { state <- new_mutex!(State::default()) });
        let this: Arc<Self> = Arc::pin_init(this, GFP_KERNEL)?;
        let (early, late) = (this.clone(), this.clone());
        let notifiers = [
            SleepNotifier::with_priority(1, move |phase| {
                early.state.lock().is_sleeping = phase == Sleep::Prepare;
            })?,
            SleepNotifier::with_priority(-1, move |phase| {
                if phase == Sleep::Post {
                    late.state.lock().interrupted = None;
                }
            })?,
        ];
        Ok((this, notifiers))
    }

    /// Keeps the `position` of a stream that has stopped, if that was for a sleep.
    pub(super) fn interrupt(&self, position: Position) {
        let mut state = self.state.lock();
        if state.is_sleeping {
            position.set_asleep(true);
            state.interrupted = Some(position);
        }
    }

    /// Returns where the stream that the sleep has interrupted goes on, if there is one.
    pub(super) fn resume(&self) -> Option<Position> {
        let interrupted = self.state.lock().interrupted.take();
        interrupted.inspect(|position| position.set_asleep(false))
    }
}
