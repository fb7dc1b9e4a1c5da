// SPDX-License-Identifier: GPL-2.0

//! Writing one frame.

use super::{descriptor::Segment, ring::Owned};
use crate::memory::Shared;
use imaging::{Block, Runs};
use kernel::{
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
};
use pixel::Fourcc;

/// A position in a [`Destination`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor {
    descriptor: usize,
    segment: usize,
    offset: usize,
}

/// The memory that a client has given for one frame, seen as one sequence of bytes.
///
/// It can be written but not read, and is never lent as a slice: an application may be writing to
/// it at the same time.
///
/// # Invariants
///
/// The descriptors have been issued, and the client cannot take their memory back while this lives.
pub struct Destination<'a> {
    descriptors: &'a [Owned],
    packing: Option<Fourcc>,
    capacity: usize,
    written: usize,
    /// Where the client can see how far the frame has come.
    residue: &'a Atomic<usize>,
}

impl<'a> Destination<'a> {
    /// # Safety
    ///
    /// The descriptors must have been issued, and the client must keep their memory for `'a`.
    pub(super) unsafe fn new(
        descriptors: &'a [Owned],
        packing: Option<Fourcc>,
        residue: &'a Atomic<usize>,
    ) -> Self {
        let capacity = descriptors
            .iter()
            .map(|it| it.length())
            .fold(0, usize::saturating_add);
        residue.store(capacity, Relaxed);

        // INVARIANT: Guaranteed by the caller.
        Self {
            descriptors,
            packing,
            capacity,
            written: 0,
            residue,
        }
    }

    /// Returns the format that the client asked a packing writer for.
    pub fn packing(&self) -> Option<Fourcc> {
        self.packing
    }

    /// Returns how many bytes the client expects.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Returns how many bytes have been written. One that was written twice counts twice.
    pub fn written(&self) -> usize {
        self.written
    }

    /// Has the client told of no more than `length` bytes.
    pub fn truncate(&mut self, length: usize) {
        self.written = self.written.min(length);
    }

    /// Returns how many of the expected bytes have not been written.
    pub(super) fn residue(&self) -> usize {
        self.capacity.saturating_sub(self.written)
    }

    fn count_written(&mut self, bytes: usize) {
        self.written = self.written.saturating_add(bytes);
        self.residue.store(self.residue(), Relaxed);
    }

    /// Returns a cursor at `offset`. Gives `ENOSPC` beyond the end.
    pub fn cursor(&self, offset: usize) -> Result<Cursor> {
        let mut cursor = Cursor::default();
        let mut left = offset;
        while left > 0 {
            left -= self.advance(&mut cursor, left)?.length;
        }
        Ok(cursor)
    }

    /// Writes `bytes` at `cursor`, and moves it past them. Gives `ENOSPC` at the end.
    pub fn write(&mut self, cursor: &mut Cursor, mut bytes: Shared<'_>) -> Result {
        while !bytes.is_empty() {
            let target = self.advance(cursor, bytes.len())?;
            let (part, rest) = bytes.split_at(target.length)?;

            // SAFETY: `target` is mapped RAM that the client has given up to the channel, and is as
            // long as `part`. No reference to it is made, so a concurrent write by an application
            // garbles the picture and nothing else.
            unsafe { part.copy_to(target.start) };
            self.count_written(part.len());
            bytes = rest;
        }
        Ok(())
    }

    /// Like [`Destination::write`], and quicker where `row` repeats itself.
    #[inline(never)] // Gives the loop all registers.
    pub fn write_runs(&mut self, cursor: &mut Cursor, row: Runs<'_>) -> Result {
        // The compiler would pass an unaligned volatile store through the stack.
        let is_aligned = |target: &Segment| target.start.cast::<Block>().is_aligned();

        let (bytes, mut ahead) = (row.bytes(), *cursor);
        let target = match self.advance(&mut ahead, bytes.len()) {
            Ok(target) if target.length == bytes.len() && is_aligned(&target) => target,
            _ => return self.write(cursor, bytes.into()),
        };

        let mut done = 0;
        for (block, count) in row.blocks() {
            for _ in 0..count.min((target.length - done) / size_of::<Block>()) {
                // SAFETY: As in `write`. A whole block is left of `target` after `done` bytes,
                // which are whole blocks and so keep the alignment.
                unsafe {
                    let words = target.start.add(done).cast::<u64>();
                    for (index, &word) in block.iter().enumerate() {
                        words.add(index).write_volatile(word);
                    }
                }
                done = done.wrapping_add(size_of::<Block>());
            }
        }

        let (_, rest) = Shared::from(bytes).split_at(done)?;
        if !rest.is_empty() {
            // SAFETY: As in `write`. `rest` is as long as what is left of `target`.
            unsafe { rest.copy_to(target.start.add(done)) };
        }
        self.count_written(bytes.len());
        *cursor = ahead;
        Ok(())
    }

    /// Moves `cursor` over at most `limit` bytes within one segment, and returns those.
    fn advance(&self, cursor: &mut Cursor, limit: usize) -> Result<Segment> {
        loop {
            let descriptor = self.descriptors.get(cursor.descriptor).ok_or(ENOSPC)?;
            match descriptor.segments.get(cursor.segment) {
                Some(segment) if cursor.offset < segment.length => {
                    // INVARIANT: This is a part of `segment`.
                    let part = Segment {
                        // SAFETY: The offset lies within the segment.
                        start: unsafe { segment.start.add(cursor.offset) },
                        length: limit.min(segment.length - cursor.offset),
                    };
                    cursor.offset += part.length;
                    return Ok(part);
                }
                Some(_) => (cursor.segment, cursor.offset) = (cursor.segment + 1, 0),
                None => {
                    *cursor = Cursor {
                        descriptor: cursor.descriptor + 1,
                        ..Cursor::default()
                    }
                }
            }
        }
    }
}
