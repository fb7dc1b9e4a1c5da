// SPDX-License-Identifier: GPL-2.0

//! Writing one frame.

use super::{descriptor::Segment, ring::Owned};
use crate::memory::Shared;
use core::ptr::NonNull;
use imaging::{Block, EqualRows, Runs};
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
    pub fn write_runs(&mut self, cursor: &mut Cursor, row: Runs<'_>) -> Result {
        self.repeat(cursor, row.bytes(), Some(row), 1)
    }

    /// Writes `rows` one after another, and more quickly than one at a time.
    pub fn write_rows(&mut self, cursor: &mut Cursor, rows: &EqualRows<'_>) -> Result {
        self.repeat(cursor, rows.bytes, rows.runs, rows.count as usize)
    }

    /// Writes `row` `count` times, by its `runs` if there are any.
    fn repeat(
        &mut self,
        cursor: &mut Cursor,
        row: &[u8],
        runs: Option<Runs<'_>>,
        mut count: usize,
    ) -> Result {
        while count > 0 && !row.is_empty() {
            let room = self.advance(&mut { *cursor }, row.len().saturating_mul(count))?;
            let whole = room.length / row.len();
            if whole == 0 {
                self.write(cursor, row.into())?;
                count -= 1;
                continue;
            }

            let target = self.advance(cursor, whole * row.len())?;
            for index in 0..whole {
                // SAFETY: As in `write`. `target` has room for `whole` rows.
                unsafe { store_row(row, runs, target.start.add(index * row.len())) };
            }
            self.count_written(target.length);
            count -= whole;
        }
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

/// Stores `row` at `target`, from registers as far as it has `runs`.
///
/// # Safety
///
/// `target` must be valid for writing as many bytes as `row` has.
#[inline(always)]
unsafe fn store_row(row: &[u8], runs: Option<Runs<'_>>, target: NonNull<u8>) {
    let store = |at: NonNull<Block>, block: &Block| {
        for (index, &word) in block.iter().enumerate() {
            // SAFETY: The loop below passes only aligned blocks within the target.
            unsafe { at.cast::<u64>().add(index).write_volatile(word) };
        }
    };

    let (mut at, mut left) = (target.cast::<Block>(), row.len() / size_of::<Block>());
    // The compiler would pass an unaligned volatile store through the stack.
    if let Some(runs) = runs.filter(|_| at.is_aligned()) {
        for (block, count) in runs.blocks() {
            let Some(rest) = left.checked_sub(count) else {
                break;
            };
            left = rest;

            // SAFETY: The target has room for `count` more blocks.
            unsafe {
                for _ in 0..count / 2 {
                    store(at, &block);
                    store(at.add(1), &block);
                    at = at.add(2);
                }
                if count % 2 == 1 {
                    store(at, &block);
                    at = at.add(1);
                }
            }
        }
    }

    let done = at.addr().get().wrapping_sub(target.addr().get());
    if let Some(rest @ [_, ..]) = row.get(done..) {
        // SAFETY: `rest` is as long as what is left of the target.
        unsafe { Shared::from(rest).copy_to(at.cast()) };
    }
}
