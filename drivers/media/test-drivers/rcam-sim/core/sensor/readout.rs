// SPDX-License-Identifier: GPL-2.0

//! The running sensor, as the rest of the driver sees it.

use super::{transmitter::Transmitter, Registers, Sensor};
use crate::feed::Reader;
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        new_spinlock, static_lock_class, Arc, SpinLock,
    },
};
use media::{
    sim::timer::FrameTimer,
    v4l2::{format::BusFormat, subdev::Events},
};

/// How far a stream has come.
pub(super) struct Position {
    format: BusFormat,
    /// The number of the next frame.
    sequence: Arc<Atomic<u32>>,
    /// Present if the camera has a feed.
    reader: Option<Arc<Reader>>,
}

impl Position {
    fn at_start(sensor: &Sensor) -> Result<Self> {
        let Registers { state, faults, .. } = &sensor.registers;
        let tap = sensor.wiring.tap.as_ref();
        let reader = tap.map(|tap| tap.attach_reader(&state.format, state.interval));
        Ok(Self {
            format: state.format,
            reader: reader.transpose()?,
            sequence: Arc::new(Atomic::new(faults.first_sequence()), GFP_KERNEL)?,
        })
    }

    pub(super) fn set_asleep(&self, is_asleep: bool) {
        if let Some(reader) = &self.reader {
            reader.set_asleep(is_asleep);
        }
    }
}

/// Sends frames until it is dropped.
pub(super) struct Readout {
    timer: FrameTimer,
    /// The registers that the timer has not latched yet.
    changed: Arc<SpinLock<Option<Registers>>>,
    position: Position,
}

impl Readout {
    /// Starts a stream, or goes on with one that has been `interrupted`.
    pub(super) fn start(
        sensor: &Sensor,
        events: Events,
        interrupted: Option<Position>,
    ) -> Result<Self> {
        let interrupted = interrupted.filter(|it| it.format == sensor.registers.state.format);
        let is_resumed = interrupted.is_some();
        let position = interrupted.map_or_else(|| Position::at_start(sensor), Ok)?;
        let first = position.sequence.load(Relaxed);
        let mut transmitter = Transmitter::new(sensor, events, first, is_resumed)?;

        let changed: Arc<SpinLock<_>> = Arc::pin_init(new_spinlock!(None), GFP_KERNEL)?;
        let shared = changed.clone();
        let (sequence, reader) = (position.sequence.clone(), position.reader.clone());
        let timer = FrameTimer::new(static_lock_class!(), move || {
            // Registers are latched, so a change never takes effect in the middle of a frame.
            let latched = shared.lock().take();
            let wait = transmitter.run(latched, reader.as_deref());
            sequence.store(transmitter.sequence, Relaxed);
            wait
        })?;
        if let Some(reader) = &position.reader {
            reader.wake_on_frame(timer.waker());
        }
        timer.kick();

        Ok(Self {
            timer,
            changed,
            position,
        })
    }

    pub(super) fn stop(self) -> Position {
        drop(self.timer);
        self.position
    }

    /// Changes the registers, from the next frame on.
    pub(super) fn update(&mut self, registers: Registers) {
        *self.changed.lock() = Some(registers);
        self.timer.kick();
    }
}
