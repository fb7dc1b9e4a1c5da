// SPDX-License-Identifier: GPL-2.0

//! One frame of footage.

use kernel::{
    alloc::flags::GFP_KERNEL_ACCOUNT,
    prelude::*,
    time::{Delta, Instant, Monotonic},
};
use media::{
    helpers::{output::Frame, ImageFormat},
    imaging::Footage,
    memory::Shared,
    pixel::Model,
};

enum Storage {
    /// The producer's buffer, which goes back when this is dropped.
    Borrowed(Frame),
    Copied(KVVec<u8>),
}

/// A frame that a producer has supplied.
pub(super) struct FedFrame {
    pub(super) footage: Footage,
    storage: Storage,
    /// The size of an uncompressed frame. A buffer may hold more.
    limit: usize,
    arrival: Instant<Monotonic>,
}

impl FedFrame {
    pub(super) fn new(frame: Frame, format: &ImageFormat) -> Self {
        Self {
            footage: Footage {
                format: format.format,
                size: format.size,
                encoding: format.colorimetry.matrix(),
                range: format.colorimetry.range(),
            },
            storage: Storage::Borrowed(frame),
            limit: format.layout.memory_bytes(0) as usize,
            arrival: Instant::now(),
        }
    }

    pub(super) fn age(&self) -> Delta {
        self.arrival.elapsed()
    }

    pub(super) fn is_borrowed(&self) -> bool {
        matches!(self.storage, Storage::Borrowed(_))
    }

    /// Returns how many bytes the frame has been copied to.
    pub(super) fn memory(&self) -> u64 {
        match &self.storage {
            Storage::Borrowed(_) => 0,
            Storage::Copied(bytes) => bytes.len() as u64,
        }
    }

    fn is_compressed(&self) -> bool {
        self.footage.format.model() == Model::Compressed
    }

    /// Lends `read` the bytes of the frame.
    pub(super) fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        match &self.storage {
            Storage::Copied(bytes) => read(bytes.as_slice().into()),
            Storage::Borrowed(frame) if self.is_compressed() => frame.read(read),
            Storage::Borrowed(frame) => frame.read(|bytes| read(bytes.split_at(self.limit)?.0)),
        }
    }

    /// Copies the frame, and gives the producer its buffer back.
    pub(super) fn detach(&mut self) -> Result {
        if self.is_borrowed() {
            self.storage = Storage::Copied(self.read(|bytes| {
                let mut copy = KVVec::zeroed(bytes.len(), GFP_KERNEL_ACCOUNT)?;
                bytes.read(0, &mut copy)?;
                Ok(copy)
            })?);
        }
        Ok(())
    }
}
