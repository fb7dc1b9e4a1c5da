// SPDX-License-Identifier: GPL-2.0

//! Carrying a stream across a system sleep, for which the capture driver stops the sensor.

use super::readout::Position;
use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};
use media::pm::{Sleep, SleepNotifier};

enum State {
    Awake,
    /// With the position of the stream that has been stopped since, if there is one.
    Sleeping(Option<Position>),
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
    /// The sleep lasts from before the capture driver stops the sensor until after it has started
    /// it again. A stream that has not been resumed by then has been closed meanwhile.
    pub(super) fn register() -> Result<(Arc<Self>, [SleepNotifier; 2])> {
        let this = pin_init!(Self { state <- new_mutex!(State::Awake) });
        let this: Arc<Self> = Arc::pin_init(this, GFP_KERNEL)?;
        let notifier = |priority, at, state: fn() -> State| {
            let this = this.clone();
            SleepNotifier::with_priority(priority, move |phase| {
                if phase == at {
                    *this.state.lock() = state();
                }
            })
        };
        let notifiers = [
            notifier(1, Sleep::Prepare, || State::Sleeping(None))?,
            notifier(-1, Sleep::Post, || State::Awake)?,
        ];
        Ok((this, notifiers))
    }

    /// Keeps the `position` of a stream that has stopped, if that was for a sleep.
    pub(super) fn interrupt(&self, position: Position) {
        if let State::Sleeping(interrupted) = &mut *self.state.lock() {
            position.set_asleep(true);
            *interrupted = Some(position);
        }
    }

    /// Returns where the stream that the sleep has interrupted goes on, if there is one.
    pub(super) fn resume(&self) -> Option<Position> {
        let State::Sleeping(interrupted) = &mut *self.state.lock() else {
            return None;
        };
        interrupted.take().inspect(|it| it.set_asleep(false))
    }
}
