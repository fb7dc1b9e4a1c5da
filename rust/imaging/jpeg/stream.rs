// SPDX-License-Identifier: GPL-2.0

//! The bytes of a file, gathered into chunks.

use crate::scratch::{copy, Scratch};

/// The length of a chunk.
const CHUNK: usize = 8192;

/// The most bytes that can be kept for repeating.
const MAX_KEPT: usize = CHUNK / 2;

/// Up to 27 bits for a [`Stream`], above five that hold their number.
#[derive(Clone, Copy)]
pub(super) struct Bits(pub(super) u32);

impl Bits {
    /// Returns `value`, which must fit in `count` bits.
    pub(super) fn new(value: u32, count: u32) -> Self {
        Self((value << 5) | count)
    }

    /// Returns these bits followed by `value`, which must fit in `count` more.
    pub(super) fn then(self, value: u32, count: u32) -> Self {
        Self::new(
            self.value().wrapping_shl(count) | value,
            self.count().wrapping_add(count),
        )
    }

    /// Returns these bits followed by `other`.
    pub(super) fn join(self, other: Self) -> Self {
        self.then(other.value(), other.count())
    }

    fn value(self) -> u32 {
        self.0 >> 5
    }

    fn count(self) -> u32 {
        self.0 & 31
    }
}

/// A writer of bytes and bits.
pub(super) struct Stream<'a> {
    chunk: &'a mut [u8; CHUNK],
    kept: &'a mut [u8; MAX_KEPT],
    kept_len: usize,
    out: &'a mut dyn FnMut(&[u8]),
    /// The number of bytes in `chunk`, which is never left full.
    used: usize,
    /// The number of bytes that `out` has had.
    sent: u32,
    /// The number of low bits in `bits` that are not yet in `chunk`: fewer than 32.
    pending: u32,
    bits: u64,
}

impl<'a> Stream<'a> {
    /// The number of scratch bytes that [`Self::new`] takes.
    pub(super) const SCRATCH_LEN: usize = CHUNK + MAX_KEPT;

    /// Makes an empty stream, unless `scratch` is too short.
    pub(super) fn new(scratch: &mut Scratch<'a>, out: &'a mut dyn FnMut(&[u8])) -> Option<Self> {
        Some(Self {
            chunk: scratch.take_array()?,
            kept: scratch.take_array()?,
            kept_len: 0,
            out,
            used: 0,
            sent: 0,
            pending: 0,
            bits: 0,
        })
    }

    /// Returns the number of bytes so far, without the bits that are held back.
    pub(super) fn len(&self) -> u32 {
        self.sent.wrapping_add(self.used as u32)
    }

    /// Adds bytes as they are. No bits may be held back.
    pub(super) fn put_bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.put_byte(byte);
        }
    }

    /// Returns the length so far, as a place from which [`Self::keep`] can take bytes.
    pub(super) fn mark(&mut self) -> u32 {
        if self.used >= CHUNK - MAX_KEPT {
            self.flush();
        }
        self.len()
    }

    /// Keeps the bytes since `mark` for [`Self::put_kept`]. Returns `false` if they are too many.
    pub(super) fn keep(&mut self, mark: u32) -> bool {
        let start = mark.checked_sub(self.sent).map(|start| start as usize);
        let bytes = start.and_then(|start| self.chunk.get(start..self.used));

        bytes.is_some_and(|bytes| {
            copy(self.kept, bytes);
            self.kept_len = bytes.len();
            bytes.len() <= MAX_KEPT
        })
    }

    /// Adds the bytes that have been kept. No bits may be held back.
    pub(super) fn put_kept(&mut self) {
        self.mark();
        let room = self.chunk.get_mut(self.used..).unwrap_or_default();
        let bytes = self.kept.get(..self.kept_len).unwrap_or_default();

        copy(room, bytes);
        self.used = self.used.wrapping_add(bytes.len());
    }

    /// Adds entropy-coded data.
    #[inline(always)]
    pub(super) fn put_bits(&mut self, bits: Bits) {
        self.bits = self.bits.wrapping_shl(bits.count()) | u64::from(bits.value());
        self.pending = self.pending.wrapping_add(bits.count());
        let Some(rest) = self.pending.checked_sub(u32::BITS) else {
            return;
        };

        // Four bytes go at once, unless one is 0xff: then adding 1 clears its top bit.
        let word = self.bits.wrapping_shr(rest) as u32;
        let is_plain = word & !word.wrapping_add(0x0101_0101) & 0x8080_8080 == 0;
        match self.chunk.get_mut(self.used..) {
            Some([a, b, c, d, _, ..]) if is_plain => {
                [*a, *b, *c, *d] = word.to_be_bytes();
                (self.used, self.pending) = (self.used.wrapping_add(4), rest);
            }
            _ => self.drain(),
        }
    }

    /// Ends entropy-coded data, filling its last byte with ones.
    pub(super) fn align(&mut self) {
        let missing = self.pending.wrapping_neg() % 8;

        self.put_bits(Bits::new(!u32::MAX.wrapping_shl(missing), missing));
        self.drain();
    }

    /// Hands over the chunk, unless it is empty.
    #[cold]
    pub(super) fn flush(&mut self) {
        if let Some(bytes @ [_, ..]) = self.chunk.get(..self.used) {
            (self.out)(bytes);
        }
        (self.sent, self.used) = (self.len(), 0);
    }

    /// Moves the whole bytes among the pending bits to the chunk.
    #[inline(never)]
    fn drain(&mut self) {
        while let Some(rest) = self.pending.checked_sub(8) {
            let byte = self.bits.wrapping_shr(rest) as u8;
            self.pending = rest;
            self.put_byte(byte);
            if byte == 0xff {
                // Tells it from the start of a marker.
                self.put_byte(0);
            }
        }
    }

    #[inline(always)]
    fn put_byte(&mut self, byte: u8) {
        if let Some(slot) = self.chunk.get_mut(self.used) {
            *slot = byte;
        }
        self.used = self.used.wrapping_add(1);
        if self.used == CHUNK {
            self.flush();
        }
    }
}
