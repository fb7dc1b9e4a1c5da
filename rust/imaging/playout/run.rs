// SPDX-License-Identifier: GPL-2.0

//! The frames that a feed keeps. They are numbered from its first, across all streams.

use super::host::{Coding, Frame, Host};
use core::ops::Range;

/// The most frames of H.264 or HEVC that are kept. x264 makes every 250th a key frame.
pub const MAX_CODED: u64 = 300;

/// The most memory that frames of H.264 or HEVC are kept in.
pub const MAX_CODED_MEMORY: u64 = 64 << 20;

/// The feed has no room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Full;

pub(super) struct Entry<F> {
    pub(super) frame: F,
    /// The number of the first frame of its stream.
    pub(super) stream: u64,
    pub(super) arrival: u64,
}

/// Consecutive frames, in a ring.
pub(super) struct Run<H: Host> {
    ring: H::Table<Entry<H::Frame>>,
    numbers: Range<u64>,
}

impl<H: Host> Run<H> {
    pub(super) fn new(capacity: u64) -> Option<Self> {
        Some(Self {
            ring: H::table(capacity.try_into().ok()?)?,
            numbers: 0..0,
        })
    }

    /// Returns the number that the next frame will have.
    pub(super) fn end(&self) -> u64 {
        self.numbers.end
    }

    fn index(&self, number: u64) -> Option<usize> {
        Some(number.checked_rem(self.ring.len() as u64)? as usize)
    }

    pub(super) fn get(&self, number: u64) -> Option<&Entry<H::Frame>> {
        let entry = self.ring.get(self.index(number)?)?.as_ref();
        entry.filter(|_| self.numbers.contains(&number))
    }

    pub(super) fn newest(&self) -> Option<&Entry<H::Frame>> {
        self.get(self.end().checked_sub(1)?)
    }

    fn frames(&self, numbers: Range<u64>) -> impl DoubleEndedIterator<Item = (u64, &H::Frame)> {
        let kept = numbers.start.max(self.numbers.start)..numbers.end;
        kept.filter_map(|number| Some((number, &self.get(number)?.frame)))
    }

    /// Lists the frames that are in the producer's buffers, oldest first.
    pub(super) fn borrowed(&self) -> impl Iterator<Item = (u64, &H::Frame)> {
        let frames = self.frames(self.numbers.clone());
        frames.filter(|(_, frame)| frame.is_borrowed())
    }

    /// Returns the memory that the frames from `number` on take.
    pub(super) fn memory_from(&self, number: u64) -> u64 {
        let frames = self.frames(number..self.end());
        frames.fold(0, |sum, (_, frame)| sum.saturating_add(frame.memory()))
    }

    pub(super) fn push(&mut self, frame: H::Frame, stream: u64, arrival: u64) -> Result<(), Full> {
        let index = self.index(self.end()).ok_or(Full)?;
        let place = self.ring.get_mut(index).filter(|place| place.is_none());
        *place.ok_or(Full)? = Some(Entry {
            frame,
            stream,
            arrival,
        });
        self.numbers.end = self.end().saturating_add(1);
        Ok(())
    }

    /// Takes out the oldest frame, if its number is below `limit`.
    pub(super) fn pop_before(&mut self, limit: u64) -> Option<(u64, H::Frame)> {
        let number = Some(self.numbers.start).filter(|number| *number < limit)?;
        let index = self.index(number)?;
        let entry = self.ring.get_mut(index)?.take()?;
        self.numbers.next();
        Some((number, entry.frame))
    }

    /// Returns the number of the key frame from which the frame `number` decodes, if that is kept.
    pub(super) fn key_frame_of(&self, number: u64) -> Option<u64> {
        let earlier = self.frames(self.get(number)?.stream..number.saturating_add(1));
        let (key, frame) = earlier.rev().find(|(_, it)| it.coding() != Coding::Delta)?;
        (frame.coding() == Coding::Key).then_some(key)
    }

    /// Returns the number from which on the frames are within [`MAX_CODED`] and
    /// [`MAX_CODED_MEMORY`]. The newest frame always is.
    pub(super) fn oldest_within_limits(&self) -> u64 {
        let recent = self.frames(self.end().saturating_sub(MAX_CODED)..self.end());
        let mut memory = 0u64;
        let within = recent.rev().take_while(|(_, frame)| {
            if frame.coding() != Coding::Whole {
                memory = memory.saturating_add(frame.memory());
            }
            memory <= MAX_CODED_MEMORY
        });
        let oldest = within.last().map(|(number, _)| number);
        oldest.unwrap_or(self.end().saturating_sub(1))
    }
}
