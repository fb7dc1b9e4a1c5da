// SPDX-License-Identifier: GPL-2.0

//! A camera's side of a feed.

use super::{
    frame::FedFrame,
    hub::{Hub, ProducerMode, RunningSensor, State},
};
use kernel::{prelude::*, sync::Arc};
use media::{imaging::playout::Next, pixel::Interval, sim::timer::Waker, v4l2::format::BusFormat};

/// A producer's mode, for a camera to follow.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FollowedMode {
    pub(crate) mode: ProducerMode,
    /// Whether a reader of another mode would meet compressed footage, which nothing decodes.
    pub(crate) is_only_mode: bool,
}

/// A camera's connection to a feed.
pub(crate) struct Tap {
    hub: Arc<Hub>,
    /// The camera's number in the playout.
    camera: usize,
}

impl Tap {
    /// Connects a camera, for as long as the result lives. A `hold_ms` of `None` is for ever.
    pub(crate) fn new(hub: Arc<Hub>, hold_ms: Option<u32>) -> Result<Arc<Self>> {
        let hold = hold_ms.map(|ms| u64::from(ms) * 1_000_000);
        let camera = hub.with(|state, now| state.playout.add_camera(hold, now));
        let camera = camera.map_err(|_| ENOSPC)?;
        Ok(Arc::new(Self { hub, camera }, GFP_KERNEL)?)
    }

    pub(crate) fn is_lossless(&self) -> bool {
        self.hub.is_lossless()
    }

    /// Returns what the camera has to follow: the last producer, unless it has left only a
    /// compressed mode in which there is no more to show.
    pub(crate) fn followed_mode(&self) -> Option<FollowedMode> {
        self.hub.with(|State { playout, mode, .. }, now| {
            let has_footage = |is_decoder| playout.has_footage_for(self.camera, is_decoder, now);
            let mode = (*mode)?;
            let is_only_mode =
                mode.is_compressed() && (playout.is_streaming() || has_footage(false));
            (!mode.is_compressed() || is_only_mode || has_footage(true))
                .then_some(FollowedMode { mode, is_only_mode })
        })
    }

    /// Attaches a sensor that sends frames of this format and interval.
    pub(crate) fn attach_reader(
        self: &Arc<Self>,
        format: &BusFormat,
        interval: Interval,
    ) -> Result<Arc<Reader>> {
        let reader = Arc::new(Reader(self.clone()), GFP_KERNEL)?;
        let sensor = RunningSensor {
            size: format.size,
            interval,
            waker: None,
        };
        self.hub.with(|state, now| {
            let is_decoder = format.code.is_inter_coded();
            state.playout.start_reader(self.camera, is_decoder, now);
            self.announce(state, Some(sensor));
        });
        Ok(reader)
    }

    /// Records whether the camera's `sensor` runs. Sends the reader event with the mode of that
    /// sensor, or of another that runs, or with no mode if none does.
    fn announce(&self, state: &mut State, sensor: Option<RunningSensor>) {
        if let Some(place) = state.sensors.get_mut(self.camera) {
            *place = sensor;
        }
        let own = state.sensors.get(self.camera).and_then(Option::as_ref);
        match own.or(state.sensors.iter().flatten().next()) {
            Some(RunningSensor { size, interval, .. }) => self.hub.reader_event.set(&[
                1,
                size.width,
                size.height,
                interval.numerator,
                interval.denominator,
            ]),
            None => self.hub.reader_event.set(&[]),
        }
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        let camera = self.camera;
        self.hub
            .with(|state, now| state.playout.remove_camera(camera, now));
    }
}

/// A stream's place among the frames of its camera's feed.
pub(crate) struct Reader(Arc<Tap>);

impl Reader {
    /// Has each new frame kick `waker`.
    pub(crate) fn wake_on_frame(&self, waker: Waker) {
        let Tap { hub, camera } = &*self.0;
        hub.with(|state, _| {
            if let Some(Some(sensor)) = state.sensors.get_mut(*camera) {
                sensor.waker = Some(waker);
            }
        });
    }

    pub(crate) fn set_asleep(&self, is_asleep: bool) {
        let Tap { hub, camera } = &*self.0;
        hub.with(|state, now| state.playout.set_asleep(*camera, is_asleep, now));
    }

    /// Shows `send` how many frames have been missed and what comes next, given that `credit`
    /// frames suit the rate. It returns whether it has delivered that.
    pub(crate) fn look(&self, credit: u64, send: impl FnOnce(u64, Next<FedFrame>) -> bool) {
        let Tap { hub, camera } = &*self.0;
        let (missed, next) = hub.with(|state, now| state.playout.look(*camera, credit, now));
        let is_delivered = send(missed, next);
        hub.with(|state, now| state.playout.sent(*camera, is_delivered, now));
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.0.hub.with(|state, now| {
            state.playout.stop_reader(self.0.camera, now);
            self.0.announce(state, None);
        });
    }
}
