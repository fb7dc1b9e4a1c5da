// SPDX-License-Identifier: GPL-2.0

//! One frame of footage, which all cameras of a feed share.

use core::mem::MaybeUninit;
use kernel::{
    page::PAGE_SIZE,
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        new_mutex, Arc, Mutex, UniqueArc,
    },
};
use media::{
    compat::ENODATA,
    helpers::output::Frame,
    imaging::{
        playout::{self, Coding},
        Footage,
    },
    memory::Shared,
};

/// The parameter sets of an H.264 or HEVC stream, with their start codes.
pub(super) type ParameterSets = Arc<KVVec<u8>>;

/// The memory of a copy. It is whole pages, whereas `kmalloc` would take up to twice the length.
pub(super) type Pages = VVec<u8>;

/// What is known of all frames of a stream.
#[derive(Clone, Copy)]
pub(super) struct Description {
    pub(super) footage: Footage,
    /// Whether the footage's colorimetry is trusted so far that a frame is converted for it alone.
    pub(super) is_color_managed: bool,
}

/// Where the bytes of a frame are. With neither, the buffer had to go back and was not copied.
pub(super) struct Storage {
    pub(super) buffer: Option<Frame>,
    pub(super) copy: Option<Pages>,
}

impl Storage {
    fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        match &self.copy {
            Some(bytes) => read(bytes.as_slice().into()),
            None => self.buffer.as_ref().ok_or(ENODATA)?.read(read),
        }
    }
}

/// All of a frame but its bytes.
pub(super) struct Header {
    pub(super) description: Description,
    pub(super) coding: Coding,
    /// What a decoder needs before this key frame, if the frame does not have it.
    pub(super) missing_parameter_sets: Option<ParameterSets>,
    /// The length without padding. A buffer or a copy may hold more.
    pub(super) len: usize,
    /// The length of the memory that it is copied to.
    pub(super) copy_len: usize,
}

#[pin_data]
pub(super) struct Inner {
    header: Header,
    /// This is held for each piece that a sensor reads.
    #[pin]
    storage: Mutex<Storage>,
    /// Whether `storage` has the producer's buffer.
    is_borrowed: Atomic<bool>,
}

/// A [`FedFrame`] that is allocated but not initialised.
pub(super) type UninitFrame = UniqueArc<MaybeUninit<Inner>>;

/// A frame that a producer has supplied, without padding.
#[derive(Clone)]
pub(crate) struct FedFrame(Arc<Inner>);

impl FedFrame {
    pub(super) fn new(uninit: UninitFrame, header: Header, storage: Storage) -> Result<Self> {
        let inner = pin_init!(Inner {
            header,
            is_borrowed: Atomic::new(storage.buffer.is_some()),
            storage <- new_mutex!(storage),
        });
        Ok(Self(uninit.pin_init_with(inner)?.into()))
    }

    pub(crate) fn footage(&self) -> Footage {
        self.0.header.description.footage
    }

    /// Returns whether it is converted even if only its colorimetry differs from the reader's.
    pub(crate) fn is_color_managed(&self) -> bool {
        self.0.header.description.is_color_managed
    }

    /// Returns the bytes that have to go in front, so that a decoder can start with this frame.
    pub(crate) fn missing_parameter_sets(&self) -> Option<&[u8]> {
        Some(self.0.header.missing_parameter_sets.as_ref()?)
    }

    /// Lends `read` the bytes of the frame. The producer may be waiting, so `read` has to be brief.
    pub(crate) fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        let storage = self.0.storage.lock();
        storage.read(|bytes| read(bytes.split_at(self.0.header.len)?.0))
    }

    /// Copies the frame, unless that has been done, to what `allocate` gives for a length.
    pub(super) fn copy(&self, allocate: impl FnOnce(usize) -> Result<Pages>) -> Result {
        let Header { len, copy_len, .. } = self.0.header;
        let mut storage = self.0.storage.lock();
        if storage.copy.is_none() {
            let mut copy = allocate(copy_len)?;
            storage.read(|bytes| bytes.read(0, copy.get_mut(..len).ok_or(EINVAL)?))?;
            storage.copy = Some(copy);
        }
        Ok(())
    }

    /// Gives the producer its buffer back. Without a copy, the frame cannot be read after this.
    pub(super) fn release(&self) {
        self.0.storage.lock().buffer = None;
        self.0.is_borrowed.store(false, Relaxed);
    }
}

impl playout::Frame for FedFrame {
    fn coding(&self) -> Coding {
        self.0.header.coding
    }

    fn memory(&self) -> u64 {
        self.0.header.copy_len.next_multiple_of(PAGE_SIZE) as u64
    }

    fn is_borrowed(&self) -> bool {
        self.0.is_borrowed.load(Relaxed)
    }

    fn release_if_copied(&self) {
        let is_copied = self.0.storage.lock().copy.is_some();
        if is_copied {
            self.release();
        }
    }
}
