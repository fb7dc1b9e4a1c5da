// SPDX-License-Identifier: GPL-2.0

//! Who owns a buffer.

use super::MAX_BUFFERS;
use crate::bindings;
use core::ptr::NonNull;
use kernel::{
    prelude::*,
    sync::{new_spinlock_irq, Arc, SpinLockIrq},
};

/// A pointer to a buffer, whose first member is a `struct vb2_buffer`.
pub(super) type RawBuffer = NonNull<bindings::vb2_v4l2_buffer>;

/// An empty buffer that the driver owns.
///
/// Every method that parts with the buffer consumes it, so it cannot be finished twice or used
/// afterwards. Dropping it gives it back with `V4L2_BUF_FLAG_ERROR`. None of that sleeps.
///
/// It is a claim and not a pointer. When the stream ends, the queue takes the buffer back, and a
/// `Buffer` that was kept or forgotten does nothing from then on.
#[must_use = "a dropped buffer reaches the application as an error"]
pub struct Buffer {
    pool: Arc<Pool>,
    index: usize,
    pub(super) claim: u64,
}

impl Buffer {
    /// Hands the filled buffer to the application, stamped with the present monotonic time.
    pub fn finish(self, sequence: u32) {
        self.pool
            .give_back(&self, Some(sequence), bindings::VB2_BUF_STATE_DONE);
    }

    /// Like [`Buffer::finish`], but marks the contents as corrupt.
    pub fn fail(self, sequence: u32) {
        self.pool
            .give_back(&self, Some(sequence), bindings::VB2_BUF_STATE_ERROR);
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.pool
            .give_back(self, None, bindings::VB2_BUF_STATE_ERROR);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Owner {
    /// The driver, through the [`Buffer`] with this claim.
    Driver(u64),
    /// The DMA channel.
    Channel,
    /// Nobody: it was finished before the stream had started, in this state. videobuf2 must not
    /// see it until then, because a start that fails may leave no finished buffer.
    Early(bindings::vb2_buffer_state),
}

#[derive(Clone, Copy)]
struct Slot {
    raw: RawBuffer,
    owner: Owner,
}

impl Slot {
    /// Gives the buffer in `slot`, if there is one, back to videobuf2.
    fn release(slot: &mut Option<Self>, state: bindings::vb2_buffer_state) {
        if let Some(slot) = slot.take() {
            // SAFETY: A buffer in a slot is active, and it has just left its slot.
            unsafe { bindings::vb2_buffer_done(slot.raw.as_ptr().cast(), state) };
        }
    }
}

/// # Invariants
///
/// Each slot holds the buffer with its index, if that is in `VB2_BUF_STATE_ACTIVE`. videobuf2
/// neither frees nor touches such a buffer. No claim is given out twice.
struct Slots {
    slots: [Option<Slot>; MAX_BUFFERS],
    last_claim: u64,
    started: bool,
}

// SAFETY: A buffer can be finished from any thread.
unsafe impl Send for Slots {}

impl Slots {
    /// Returns the slot that `buffer` has a claim to.
    fn claimed(&mut self, buffer: &Buffer) -> Option<&mut Option<Slot>> {
        let slot = self.slots.get_mut(buffer.index)?;
        (slot.as_ref()?.owner == Owner::Driver(buffer.claim)).then_some(slot)
    }
}

/// The buffers of a queue that videobuf2 has handed over.
#[pin_data]
pub(super) struct Pool {
    #[pin]
    slots: SpinLockIrq<Slots>,
}

impl Pool {
    pub(super) fn new() -> Result<Arc<Self>> {
        let slots = Slots {
            slots: [None; MAX_BUFFERS],
            last_claim: 0,
            started: false,
        };
        Arc::pin_init(
            pin_init!(Self { slots <- new_spinlock_irq!(slots) }),
            GFP_KERNEL,
        )
    }

    /// Gives `raw` to the driver.
    ///
    /// # Safety
    ///
    /// `raw` must be an active buffer of this pool's queue, that neither the driver nor the channel
    /// uses: one just passed to `buf_queue`, or whose transfer has just ended.
    pub(super) unsafe fn claim(self: &Arc<Self>, raw: RawBuffer) -> Option<Buffer> {
        // SAFETY: The buffer is valid, and its index does not change.
        let index = unsafe { (*raw.as_ptr()).vb2_buf.index } as usize;

        let mut slots = self.slots.lock();
        let claim = slots.last_claim.wrapping_add(1);
        slots.last_claim = claim;
        *slots.slots.get_mut(index)? = Some(Slot {
            raw,
            owner: Owner::Driver(claim),
        });
        Some(Buffer {
            pool: self.clone(),
            index,
            claim,
        })
    }

    /// Returns the index and address of `buffer`, if it is from this pool and its claim holds.
    pub(super) fn resolve(&self, buffer: &Buffer) -> Option<(usize, RawBuffer)> {
        if !core::ptr::eq(self, &*buffer.pool) {
            return None;
        }
        let raw = self.slots.lock().claimed(buffer)?.as_ref()?.raw;
        Some((buffer.index, raw))
    }

    /// Makes the channel the owner of `buffer`.
    pub(super) fn lend_to_channel(buffer: Buffer) {
        let mut slots = buffer.pool.slots.lock();
        if let Some(Some(slot)) = slots.claimed(&buffer) {
            slot.owner = Owner::Channel;
        }
    }

    /// Returns a buffer that is lent to the channel, if there is one.
    pub(super) fn find_lent(&self) -> Option<RawBuffer> {
        let slots = self.slots.lock();
        let mut present = slots.slots.iter().flatten();
        present
            .find(|slot| slot.owner == Owner::Channel)
            .map(|slot| slot.raw)
    }

    fn give_back(&self, buffer: &Buffer, sequence: Option<u32>, state: bindings::vb2_buffer_state) {
        let mut slots = self.slots.lock();
        let started = slots.started;
        let Some(claimed @ Some(_)) = slots.claimed(buffer) else {
            return;
        };

        if let Some(slot) = claimed {
            // SAFETY: The buffer is in its slot, and the lock keeps it there.
            unsafe {
                let raw = slot.raw.as_ptr();
                (*raw).vb2_buf.timestamp = bindings::ktime_get() as u64;
                (*raw).sequence = sequence.unwrap_or(0);
            }
            slot.owner = Owner::Early(state);
        }
        if started {
            Slot::release(claimed, state);
        }
    }

    /// Records that the stream has started, and releases the buffers that were finished early.
    pub(super) fn start(&self) {
        let mut slots = self.slots.lock();
        slots.started = true;
        for slot in &mut slots.slots {
            if let Some(Owner::Early(state)) = slot.map(|slot| slot.owner) {
                Slot::release(slot, state);
            }
        }
    }

    /// Takes all buffers back, whoever owns them.
    ///
    /// # Safety
    ///
    /// The channel must be idle, and the queue's lock held.
    pub(super) unsafe fn reclaim(&self, state: bindings::vb2_buffer_state) {
        let mut slots = self.slots.lock();
        slots.started = false;
        for slot in &mut slots.slots {
            Slot::release(slot, state);
        }
    }
}
