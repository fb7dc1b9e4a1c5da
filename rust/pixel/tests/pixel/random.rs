// SPDX-License-Identifier: GPL-2.0

//! Seeded random cases. The tests of `imaging` use this file too.

use pixel::Size;
use std::{
    env,
    hash::{DefaultHasher, Hash, Hasher},
    ops::RangeInclusive,
    panic::{self, AssertUnwindSafe},
};

/// Checks `property` on so many `cases`, and names the seed if one fails.
pub(crate) fn for_all(cases: u32, property: impl Fn(&mut Random)) {
    let seed = env::var("RCAM_SEED").unwrap_or_else(|_| "1".into());

    for case in 0..cases {
        let mut random = Random(DefaultHasher::new());
        (&seed, case).hash(&mut random.0);
        if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(|| property(&mut random))) {
            eprintln!("case {case} failed with RCAM_SEED={seed}");
            panic::resume_unwind(cause);
        }
    }
}

/// The hashes of an ever longer message.
pub(crate) struct Random(DefaultHasher);

impl Random {
    pub(crate) fn bits(&mut self) -> u64 {
        self.0.write_u8(0);
        self.0.finish()
    }

    pub(crate) fn flag(&mut self) -> bool {
        self.bits() & 1 != 0
    }

    pub(crate) fn within(&mut self, range: RangeInclusive<u32>) -> u32 {
        let count = u64::from(range.end() - range.start()) + 1;
        range.start() + (self.bits() % count) as u32
    }

    pub(crate) fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[(self.bits() % items.len() as u64) as usize]
    }

    /// Returns any number, favouring those at which arithmetic goes wrong.
    pub(crate) fn any(&mut self) -> u32 {
        match self.within(0..=4) {
            0 => self.within(0..=4),
            1 => u32::MAX - self.within(0..=4),
            2 => (1_u32 << self.within(0..=31)) - 1 + self.within(0..=2),
            _ => self.bits() as u32 >> self.within(0..=31),
        }
    }

    pub(crate) fn size(&mut self, range: RangeInclusive<u32>) -> Size {
        Size::new(self.within(range.clone()), self.within(range))
    }
}
