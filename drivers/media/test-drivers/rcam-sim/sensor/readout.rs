// SPDX-License-Identifier: GPL-2.0

//! The running sensor: one frame in each interval.

use super::ARRAY;
use crate::dma::PixelBus;
use kernel::{
    prelude::*,
    sync::{new_spinlock, static_lock_class, Arc, SpinLock},
    time::{Delta, Instant, Monotonic},
};
use media::{
    format::{Quantization, YcbcrEncoding},
    pacer::Pacer,
    pixel::{self, Encoding, Format, Pattern, Picture, Range, Tuning},
    subdev::{Events, PadState},
};

/// All that decides what a frame looks like, and when it comes.
#[derive(Clone, Copy)]
pub(super) struct Registers {
    pub(super) state: PadState,
    pub(super) pattern: Pattern,
    pub(super) hflip: bool,
    pub(super) vflip: bool,
    pub(super) tuning: Tuning,
}

impl Registers {
    /// Returns the values after reset.
    pub(super) fn new(state: PadState) -> Self {
        Self {
            state,
            pattern: Pattern::Scene,
            hflip: false,
            vflip: false,
            tuning: Tuning::NEUTRAL,
        }
    }

    fn period(&self) -> Delta {
        let nanos = self
            .state
            .interval
            .as_nanos()
            .and_then(|nanos| nanos.try_into().ok());
        nanos.map_or(Delta::from_secs(1), Delta::from_nanos)
    }

    fn picture(&self, format: &'static Format, sequence: u32, time: Delta) -> Picture {
        let bus = self.state.format;
        Picture {
            format,
            size: bus.size,
            encoding: match bus.colorimetry.encoding {
                YcbcrEncoding::BT709 => Encoding::Bt709,
                YcbcrEncoding::BT2020 => Encoding::Bt2020,
                _ => Encoding::Bt601,
            },
            range: match bus.colorimetry.quantization {
                Quantization::FULL => Range::Full,
                _ => Range::Limited,
            },
            array: ARRAY,
            crop: self.state.crop,
            hflip: self.hflip,
            vflip: self.vflip,
            pattern: self.pattern,
            tuning: self.tuning,
            sequence,
            time_ns: time.as_nanos().try_into().unwrap_or(0),
        }
    }
}

/// Sends frames until it is dropped.
///
/// If drawing takes longer than the interval, frames come more slowly but keep consecutive numbers.
/// A gap in the numbers therefore always means that the application had queued no buffer.
pub(super) struct Readout {
    pacer: Pacer,
    registers: Arc<SpinLock<Registers>>,
}

impl Readout {
    pub(super) fn start(
        initial: Registers,
        bus: Arc<PixelBus>,
        events: Option<Events>,
    ) -> Result<Self> {
        let registers = Arc::pin_init(new_spinlock!(initial), GFP_KERNEL)?;

        // The size cannot change while the sensor streams.
        let width = initial.state.format.size.width;
        let mut scratch = KVVec::from_elem(0, pixel::scratch_len(width), GFP_KERNEL)?;

        let (shared, start) = (registers.clone(), Instant::<Monotonic>::now());
        let mut sequence = 0u32;
        let pacer = Pacer::start(initial.period(), static_lock_class!(), move || {
            // Registers are latched, so a change never takes effect in the middle of a frame.
            let latched: Registers = *shared.lock();
            bus.sync();
            if let Some(events) = &events {
                events.frame_start(sequence);
            }
            bus.send(&latched.state.format, &mut scratch, |format| {
                latched.picture(format, sequence, start.elapsed())
            });
            sequence = sequence.wrapping_add(1);
        })?;

        Ok(Self { pacer, registers })
    }

    /// Changes the registers, from the next frame on.
    pub(super) fn update(&mut self, registers: Registers) {
        *self.registers.lock() = registers;
        self.pacer.set_period(registers.period());
    }
}
