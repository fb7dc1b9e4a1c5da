// SPDX-License-Identifier: GPL-2.0

//! The Huffman codes of T.81, annex K.3.
//!
//! Many readers of MJPEG assume these, whatever a frame says.

use super::{block::Kind, stream::Bits};
use crate::scratch::{load, store, Scratch};

/// The symbol that ends a block early.
pub(super) const END_OF_BLOCK: u8 = 0x00;

/// The symbol for sixteen zeros.
pub(super) const SIXTEEN_ZEROS: u8 = 0xf0;

/// The most bits in an AC coefficient. A symbol has their number below the run of zeros before it.
const MAX_AC_BITS: u8 = 10;

/// The definition of a code.
pub(super) struct Spec {
    /// The number of codes of each length from 1 to 16.
    pub(super) counts: [u8; 16],
    /// The symbols with codes of fewer than 16 bits, in the order of their codes.
    short: &'static [u8],
}

const DC_SYMBOLS: &[u8] = &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11];

static LUMA_DC: Spec = Spec {
    counts: [0, 1, 5, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0],
    short: DC_SYMBOLS,
};

static CHROMA_DC: Spec = Spec {
    counts: [0, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0],
    short: DC_SYMBOLS,
};

static LUMA_AC: Spec = Spec {
    counts: [0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125],
    short: &[
        0x01, 0x02, 0x03, 0x00, 0x04, 0x11, 0x05, 0x12, 0x21, 0x31, 0x41, 0x06, 0x13, 0x51, 0x61,
        0x07, 0x22, 0x71, 0x14, 0x32, 0x81, 0x91, 0xa1, 0x08, 0x23, 0x42, 0xb1, 0xc1, 0x15, 0x52,
        0xd1, 0xf0, 0x24, 0x33, 0x62, 0x72, 0x82,
    ],
};

static CHROMA_AC: Spec = Spec {
    counts: [0, 2, 1, 2, 4, 4, 3, 4, 7, 5, 4, 4, 0, 1, 2, 119],
    short: &[
        0x00, 0x01, 0x02, 0x03, 0x11, 0x04, 0x05, 0x21, 0x31, 0x06, 0x12, 0x41, 0x51, 0x07, 0x61,
        0x71, 0x13, 0x22, 0x32, 0x81, 0x08, 0x14, 0x42, 0x91, 0xa1, 0xb1, 0xc1, 0x09, 0x23, 0x33,
        0x52, 0xf0, 0x15, 0x62, 0x72, 0xd1, 0x0a, 0x16, 0x24, 0x34, 0xe1, 0x25, 0xf1,
    ],
};

impl Spec {
    /// Returns the codes for the DC and for the AC coefficients.
    pub(super) fn of(kind: Kind) -> [&'static Self; 2] {
        match kind {
            Kind::Luma => [&LUMA_DC, &LUMA_AC],
            Kind::Chroma => [&CHROMA_DC, &CHROMA_AC],
        }
    }

    /// Returns the number of symbols.
    pub(super) fn len(&self) -> usize {
        self.short.len().saturating_add(self.counts[15].into())
    }

    /// Calls `visit` with each symbol, in the order of their codes.
    pub(super) fn symbols(&self, visit: &mut dyn FnMut(u8)) {
        for &symbol in self.short {
            visit(symbol);
        }
        // The codes of 16 bits go to all other AC symbols, in ascending order.
        if self.counts[15] != 0 {
            let mut is_short = [false; 256];
            for &symbol in self.short {
                if let Some(flag) = is_short.get_mut(usize::from(symbol)) {
                    *flag = true;
                }
            }
            for (symbol, is_short) in (0..=u8::MAX).zip(is_short) {
                if (1..=MAX_AC_BITS).contains(&(symbol & 15)) && !is_short {
                    visit(symbol);
                }
            }
        }
    }
}

/// The code of each symbol.
pub(super) struct Codes<'a>(&'a [u8; Codes::SCRATCH_LEN]);

impl<'a> Codes<'a> {
    /// The number of scratch bytes that [`Self::new`] takes.
    pub(super) const SCRATCH_LEN: usize = 256 * size_of::<Bits>();

    /// Assigns the codes as annex C says, unless `scratch` is too short.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn new(spec: &Spec, scratch: &mut Scratch<'a>) -> Option<Self> {
        let table = scratch.take_array()?;
        let mut counts = spec.counts.iter();
        let (mut code, mut length, mut left) = (0_u32, 0_u32, 0_u8);

        spec.symbols(&mut |symbol| {
            while left == 0 {
                left = counts.next().copied().unwrap_or(u8::MAX);
                (code, length) = (code << 1, length.wrapping_add(1));
            }
            let entry = table.get_mut(offset(symbol)..).unwrap_or_default();
            store(entry, Bits::new(code, length).0.to_ne_bytes());
            (code, left) = (code.wrapping_add(1), left.wrapping_sub(1));
        });
        Some(Self(table))
    }

    /// Returns the code of `symbol`.
    pub(super) fn symbol(&self, symbol: u8) -> Bits {
        let entry = self.0.get(offset(symbol)..).unwrap_or_default();

        Bits(u32::from_ne_bytes(load(entry)))
    }

    /// Returns the code and the digits for `value`, which comes after fewer than 16 `zeros`.
    pub(super) fn value(&self, zeros: u8, value: i32) -> Bits {
        let count = u32::BITS.wrapping_sub(value.unsigned_abs().leading_zeros());
        // A negative value is written in ones' complement.
        let digits = value.wrapping_add(value >> 31) as u32 & !u32::MAX.wrapping_shl(count);

        self.symbol((zeros << 4) | count as u8).then(digits, count)
    }
}

fn offset(symbol: u8) -> usize {
    usize::from(symbol).wrapping_mul(size_of::<Bits>())
}
