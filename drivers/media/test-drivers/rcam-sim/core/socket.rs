// SPDX-License-Identifier: GPL-2.0

//! Where a sensor is plugged in.
//!
//! A sensor cannot unbind itself, because unbinding waits for it. So it asks its socket, which
//! belongs to the camera.

use kernel::{
    prelude::*,
    sync::{new_mutex, static_lock_class, Arc, Mutex},
    time::{Delta, Instant, Monotonic},
};
use media::sim::{
    board::Plug,
    timer::{FrameTimer, Waker},
};

/// A request to unplug a sensor, and to plug it in again after `length`.
struct Absence {
    plug: Plug,
    length: Delta,
}

/// Carries out ejections until it is dropped.
pub(crate) struct Socket {
    timer: FrameTimer,
    request: Arc<Mutex<Option<Absence>>>,
}

impl Socket {
    pub(crate) fn new() -> Result<Self> {
        let request = Arc::pin_init(new_mutex!(None), GFP_KERNEL)?;
        let shared: Arc<Mutex<Option<Absence>>> = request.clone();
        let mut away: Option<(Absence, Instant<Monotonic>)> = None;

        let timer = FrameTimer::new(static_lock_class!(), move || {
            let requested = shared.lock().take();
            if let Some(absence) = requested {
                absence.plug.pull();
                // The sensor has gone on asking until now.
                *shared.lock() = None;
                away = Some((absence, Instant::now()));
            }

            let Some((absence, since)) = &away else {
                return FrameTimer::MAX_WAIT;
            };
            let left = absence.length - since.elapsed();
            if left > Delta::ZERO {
                return left;
            }
            if let Err(error) = absence.plug.push() {
                pr_err!("a sensor could not be plugged in again: {error:?}\n");
            }
            away = None;
            FrameTimer::MAX_WAIT
        })?;
        Ok(Self { timer, request })
    }

    pub(crate) fn ejector(&self) -> Ejector {
        Ejector {
            waker: self.timer.waker(),
            request: self.request.clone(),
        }
    }
}

/// A sensor's way to reach its [`Socket`].
#[derive(Clone)]
pub(crate) struct Ejector {
    waker: Waker,
    request: Arc<Mutex<Option<Absence>>>,
}

impl Ejector {
    /// Has `plug` pulled soon, and pushed back in after `length`.
    pub(crate) fn eject(&self, plug: Plug, length: Delta) {
        *self.request.lock() = Some(Absence { plug, length });
        self.waker.kick();
    }
}
