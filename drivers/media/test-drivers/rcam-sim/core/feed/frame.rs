// SPDX-License-Identifier: GPL-2.0

//! One frame of footage, which all cameras of a feed share.

use core::mem::{self, MaybeUninit};
use kernel::{
    alloc::flags::GFP_KERNEL_ACCOUNT,
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        new_mutex, Arc, Mutex, UniqueArc,
    },
    time::{Delta, Instant, Monotonic},
};
use media::{
    compat::{zeroed_bytes, ENODATA},
    helpers::output::Frame,
    imaging::Footage,
    memory::Shared,
    pixel::{Layout, Model},
};

/// The parameter sets of an H.264 or HEVC stream, with their start codes.
pub(super) type ParameterSets = Arc<KVVec<u8>>;

/// Whether a frame can be shown without those before it.
pub(super) enum Coding {
    /// It is uncompressed, or JPEG.
    Whole,
    /// A decoder can start here. It needs these parameter sets first, if the frame has none.
    Key(Option<ParameterSets>),
    Delta,
}

/// Counts the buffers that have gone back to the producer. It wraps.
pub(super) type Returns = Arc<Atomic<u32>>;

/// A producer's buffer, which goes back when this is dropped.
pub(super) struct Loan {
    pub(super) frame: Frame,
    pub(super) returns: Returns,
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.returns.add(1, Relaxed);
    }
}

pub(super) enum Storage {
    Borrowed(Loan),
    Copied(KVVec<u8>),
    /// The buffer had to go back, and could not be copied.
    Lost,
}

/// What is known of all frames of a stream.
#[derive(Clone, Copy)]
pub(super) struct Description {
    pub(super) footage: Footage,
    /// Whether the footage's colorimetry is trusted so far that a frame is converted for it alone.
    pub(super) is_color_managed: bool,
}

/// A frame that a producer has supplied, without padding.
#[pin_data]
pub(super) struct FedFrame {
    pub(super) description: Description,
    pub(super) coding: Coding,
    /// This is held for each piece that a sensor reads. The two flags say the same without it.
    #[pin]
    storage: Mutex<Storage>,
    is_borrowed: Atomic<bool>,
    is_lost: Atomic<bool>,
    /// A buffer may hold more.
    len: usize,
    arrival: Instant<Monotonic>,
}

/// A [`FedFrame`] that is allocated but not initialised. Its pixels are in [`Storage`].
pub(super) type UninitFrame = UniqueArc<MaybeUninit<FedFrame>>;

impl FedFrame {
    pub(super) fn new(
        uninit: UninitFrame,
        storage: Storage,
        description: Description,
        coding: Coding,
    ) -> Result<Arc<Self>> {
        let Footage { format, size, .. } = description.footage;
        let len = match format.model() {
            Model::Compressed => storage.read(|bytes| Ok(bytes.len()))?,
            _ => Layout::tight(format, size).ok_or(EINVAL)?.memory_bytes(0) as usize,
        };
        let this = pin_init!(Self {
            description,
            coding,
            is_borrowed: Atomic::new(matches!(storage, Storage::Borrowed(_))),
            is_lost: Atomic::new(false),
            storage <- new_mutex!(storage),
            len,
            arrival: Instant::now(),
        });
        Ok(uninit.pin_init_with(this)?.into())
    }

    pub(super) fn age(&self) -> Delta {
        self.arrival.elapsed()
    }

    pub(super) fn is_borrowed(&self) -> bool {
        self.is_borrowed.load(Relaxed)
    }

    pub(super) fn is_lost(&self) -> bool {
        self.is_lost.load(Relaxed)
    }

    pub(super) fn is_inter_coded(&self) -> bool {
        !matches!(self.coding, Coding::Whole)
    }

    /// Returns how many bytes the frame has been copied to.
    pub(super) fn memory(&self) -> u64 {
        if self.is_borrowed() {
            0
        } else {
            self.len as u64
        }
    }

    /// Lends `read` the bytes of the frame.
    pub(super) fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        self.storage
            .lock()
            .read(|bytes| read(bytes.split_at(self.len)?.0))
    }

    /// Gives the producer its buffer back. The frame is copied first, or else it is lost.
    pub(super) fn detach(&self) -> Result {
        let mut storage = self.storage.lock();
        if !self.is_borrowed() {
            return Ok(());
        }
        let copy = storage.read(|bytes| copy_of(bytes.split_at(self.len)?.0));
        let outcome = copy.as_ref().map(drop).map_err(|error| *error);
        drop(mem::replace(
            &mut *storage,
            copy.map_or(Storage::Lost, Storage::Copied),
        ));
        self.is_lost.store(outcome.is_err(), Relaxed);
        self.is_borrowed.store(false, Relaxed);
        outcome
    }
}

impl Storage {
    pub(super) fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        match self {
            Self::Borrowed(loan) => loan.frame.read(read),
            Self::Copied(bytes) => read(bytes.as_slice().into()),
            Self::Lost => Err(ENODATA),
        }
    }
}

/// Copies `bytes` to memory that the producer is charged for.
pub(super) fn copy_of(bytes: Shared<'_>) -> Result<KVVec<u8>> {
    let mut copy = zeroed_bytes(bytes.len(), GFP_KERNEL_ACCOUNT)?;
    bytes.read(0, &mut copy)?;
    Ok(copy)
}
