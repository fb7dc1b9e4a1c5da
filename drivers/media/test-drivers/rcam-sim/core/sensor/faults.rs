// SPDX-License-Identifier: GPL-2.0

//! What the sensor does wrong on request.
//!
//! Chance is a function of the seed and the frame's number alone. So the same frames are hit in
//! every run, however the system is loaded.

use kernel::{prelude::*, time::Delta};
use media::{
    sim::engine::Destination,
    v4l2::ctrl::{Controls, Id},
};

// The `RCAM_CID_SIM_*` of `include/uapi/linux/rcam.h`.
pub(super) const REFUSE_FORMAT: Id = Id::user(0xe000);
pub(super) const REFUSE_START: Id = Id::user(0xe001);
pub(super) const SEED: Id = Id::user(0xe002);
pub(super) const DROPPED: Id = Id::user(0xe003);
pub(super) const CORRUPT: Id = Id::user(0xe004);
pub(super) const SHORT: Id = Id::user(0xe005);
pub(super) const DMA_ERRORS: Id = Id::user(0xe006);
pub(super) const LATE: Id = Id::user(0xe007);
pub(super) const LATENESS: Id = Id::user(0xe008);
pub(super) const STALL: Id = Id::user(0xe009);
pub(super) const WRAP_AFTER: Id = Id::user(0xe00a);
pub(super) const UNPLUG_AFTER: Id = Id::user(0xe00b);
pub(super) const REPLUG_DELAY: Id = Id::user(0xe00c);

/// How often something happens, in percent, and the number that sets its throws apart.
#[derive(Clone, Copy, Default)]
struct Chance {
    percent: u32,
    key: u64,
}

impl Chance {
    /// Returns a random number if the frame `sequence` is hit.
    fn hits(self, sequence: u32) -> Option<u64> {
        let throw = scramble(self.key ^ u64::from(sequence));
        (throw % 100 < self.percent.into()).then(|| scramble(throw))
    }
}

/// Makes each bit of the result depend on all bits of `value`.
fn scramble(value: u64) -> u64 {
    /// Two to the 64th, divided by the golden ratio.
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

    (0..3).fold(value, |value, _| {
        let product = value.wrapping_add(1).wrapping_mul(MULTIPLIER);
        product ^ (product >> 32)
    })
}

/// The values of the fault controls. By default nothing goes wrong.
#[derive(Clone, Copy, Default)]
pub(super) struct Faults {
    pub(super) refuse_start: bool,
    pub(super) stall: bool,
    dropped: Chance,
    corrupt: Chance,
    short: Chance,
    dma_errors: Chance,
    late: Chance,
    lateness_ms: u32,
    wrap_after: u32,
    unplug_after: u32,
    replug_delay_ms: u32,
}

impl Faults {
    pub(super) fn read(controls: &Controls<'_>) -> Result<Self> {
        let number = |id| -> Result<u32> { Ok(controls.get(id)?.try_into()?) };
        let seed = u64::from(number(SEED)?) << 32;
        let chance = |id: Id| -> Result<Chance> {
            Ok(Chance {
                percent: number(id)?,
                key: scramble(seed | u64::from(id.0)),
            })
        };
        Ok(Self {
            refuse_start: number(REFUSE_START)? != 0,
            stall: number(STALL)? != 0,
            dropped: chance(DROPPED)?,
            corrupt: chance(CORRUPT)?,
            short: chance(SHORT)?,
            dma_errors: chance(DMA_ERRORS)?,
            late: chance(LATE)?,
            lateness_ms: number(LATENESS)?,
            wrap_after: number(WRAP_AFTER)?,
            unplug_after: number(UNPLUG_AFTER)?,
            replug_delay_ms: number(REPLUG_DELAY)?,
        })
    }

    /// Returns the number of a stream's first frame.
    pub(super) fn first_sequence(&self) -> u32 {
        self.wrap_after.wrapping_neg()
    }

    /// Returns for how long the sensor has to go away, if `frames` frames were enough for that.
    pub(super) fn absence(&self, frames: u32) -> Option<Delta> {
        let is_due = self.unplug_after != 0 && frames >= self.unplug_after;
        is_due.then(|| Delta::from_millis(self.replug_delay_ms.into()))
    }

    /// Returns by how many nanoseconds the frame `sequence` is late, if it is.
    pub(super) fn lateness(&self, sequence: u32) -> Option<u64> {
        let nanos = u64::from(self.lateness_ms) * 1_000_000;
        self.late.hits(sequence).map(|_| nanos)
    }

    pub(super) fn drops(&self, sequence: u32) -> bool {
        self.dropped.hits(sequence).is_some()
    }

    /// Has `draw` write the frame `sequence`, and does to it what is due.
    pub(super) fn damage(
        &self,
        sequence: u32,
        frame: &mut Destination<'_>,
        draw: impl FnOnce(&mut Destination<'_>) -> Result,
    ) -> Result {
        if self.dma_errors.hits(sequence).is_some() {
            return Err(EIO);
        }
        draw(frame)?;

        // The second and third quarters have neither a JPEG header nor the strip.
        let mut length = frame.written();
        let (quarter, half) = (length / 4, length / 2);
        let place = |random: u64| quarter + (random as usize).checked_rem(half).unwrap_or(0);

        if let Some(mut random) = self.corrupt.hits(sequence) {
            overwrite(frame, place(random), length / 16, || {
                random = scramble(random);
                random
            })?;
        }
        if let Some(end) = self.short.hits(sequence).map(place) {
            overwrite(frame, end, length - end, || 0)?;
            length = end;
        }
        frame.truncate(length);
        Ok(())
    }
}

/// Fills `length` bytes of `frame` from `offset` on with what `word` gives.
fn overwrite(
    frame: &mut Destination<'_>,
    offset: usize,
    mut length: usize,
    mut word: impl FnMut() -> u64,
) -> Result {
    let mut cursor = frame.cursor(offset)?;
    while length > 0 {
        let words: [u64; 32] = core::array::from_fn(|_| word());
        let bytes = words.as_bytes().get(..length).unwrap_or(words.as_bytes());
        frame.write(&mut cursor, bytes.into())?;
        length -= bytes.len();
    }
    Ok(())
}
