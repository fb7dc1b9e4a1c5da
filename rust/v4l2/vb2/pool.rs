// SPDX-License-Identifier: GPL-2.0

//! The buffers that videobuf2 has handed over, and the driver's claims to them.

use super::{MemOps, MAX_BUFFERS};
use crate::bindings::{self, vb2_buffer_state, vb2_v4l2_buffer};
use core::{mem, ptr::NonNull};
use kernel::{
    prelude::*,
    sync::{static_lock_class, Arc, Mutex},
};
use media_base::compat::{new_spinlock_irq, SpinLockIrq, ENODATA};

#[derive(Clone, Copy, PartialEq)]
enum Owner {
    /// The driver, through the [`Claim`] with this serial number.
    Driver(u64),
    /// Nobody: it was finished before the stream had started. videobuf2 must not see it until
    /// then, because a start that fails may leave no finished buffer.
    Early {
        state: vb2_buffer_state,
        /// How many buffers were finished before it.
        position: usize,
    },
}

#[derive(Clone, Copy)]
struct Slot {
    raw: NonNull<vb2_v4l2_buffer>,
    owner: Owner,
}

impl Slot {
    /// Gives the buffer in `slot`, if there is one, back to videobuf2.
    fn release(slot: &mut Option<Self>, state: vb2_buffer_state) {
        if let Some(slot) = slot.take() {
            // SAFETY: A buffer in a slot is active, and it has just left its slot.
            unsafe { bindings::vb2_buffer_done(slot.raw.as_ptr().cast(), state) };
        }
    }
}

/// # Invariants
///
/// Each slot holds the buffer with its index, if that is in `VB2_BUF_STATE_ACTIVE`. videobuf2
/// neither frees nor touches such a buffer. No serial number is given out twice.
struct Slots {
    slots: [Option<Slot>; MAX_BUFFERS],
    last_serial: u64,
    started: bool,
    /// How many buffers are [`Owner::Early`].
    early: usize,
}

// SAFETY: A buffer can be finished from any thread.
unsafe impl Send for Slots {}

impl Slots {
    /// Returns the slot that `claim` is to, unless the queue has taken the buffer back.
    fn claimed(&mut self, claim: &Claim) -> Option<&mut Option<Slot>> {
        let slot = self.slots.get_mut(claim.index)?;
        (slot.as_ref()?.owner == Owner::Driver(claim.serial)).then_some(slot)
    }
}

/// The active buffers of one queue.
#[pin_data]
pub(super) struct Pool {
    #[pin]
    slots: SpinLockIrq<Slots>,
    /// Held while the CPU accesses a buffer, and while the buffers are taken back.
    #[pin]
    pub(super) cpu_access: Mutex<()>,
    pub(super) mem_ops: MemOps,
    pub(super) is_output: bool,
}

impl Pool {
    pub(super) fn new(mem_ops: MemOps, is_output: bool) -> Result<Arc<Self>> {
        let slots = Slots {
            slots: [None; MAX_BUFFERS],
            last_serial: 0,
            started: false,
            early: 0,
        };
        // A driver may copy from an output buffer to a capture buffer.
        let (name, key) = match is_output {
            true => (c"media::vb2::Pool::output", static_lock_class!()),
            false => (c"media::vb2::Pool::capture", static_lock_class!()),
        };
        let this = pin_init!(Self {
            slots <- new_spinlock_irq!(slots),
            cpu_access <- Mutex::new((), name, key),
            mem_ops,
            is_output,
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    /// Gives `raw` to the driver.
    ///
    /// # Safety
    ///
    /// `raw` must have just been passed to the `buf_queue` of this pool's queue.
    pub(super) unsafe fn claim(self: &Arc<Self>, raw: NonNull<vb2_v4l2_buffer>) -> Option<Claim> {
        // SAFETY: The buffer is valid, and its index does not change.
        let index = unsafe { (*raw.as_ptr()).vb2_buf.index } as usize;

        let mut slots = self.slots.lock();
        let serial = slots.last_serial.wrapping_add(1);
        slots.last_serial = serial;
        *slots.slots.get_mut(index)? = Some(Slot {
            raw,
            owner: Owner::Driver(serial),
        });
        Some(Claim {
            pool: self.clone(),
            index,
            serial,
        })
    }

    /// Records that the stream has started, and releases the buffers that were finished early, in
    /// the order in which they were finished.
    pub(super) fn start(&self) {
        let mut slots = self.slots.lock();
        slots.started = true;
        for next in 0..mem::take(&mut slots.early) {
            for slot in &mut slots.slots {
                match slot.map(|slot| slot.owner) {
                    Some(Owner::Early { state, position }) if position == next => {
                        Slot::release(slot, state);
                    }
                    _ => {}
                }
            }
        }
    }

    /// Takes all buffers back, once the CPU accesses none.
    ///
    /// # Safety
    ///
    /// The driver must have said that its hardware has stopped, and the queue's lock must be held.
    pub(super) unsafe fn reclaim(&self, state: vb2_buffer_state) {
        let _idle = self.cpu_access.lock();
        let mut slots = self.slots.lock();
        slots.started = false;
        slots.early = 0;
        for slot in &mut slots.slots {
            Slot::release(slot, state);
        }
    }
}

/// The right to one buffer of a pool, until it is given or taken back. Dropping it does nothing.
pub(super) struct Claim {
    pub(super) pool: Arc<Pool>,
    pub(super) index: usize,
    pub(super) serial: u64,
}

impl Claim {
    /// Runs `f` on the buffer, which is active meanwhile. Gives `ENODATA` if it has been taken
    /// back.
    ///
    /// `f` runs under a spinlock.
    pub(super) fn with<R>(&self, f: impl FnOnce(*mut vb2_v4l2_buffer) -> Result<R>) -> Result<R> {
        let mut slots = self.pool.slots.lock();
        let slot = slots.claimed(self).and_then(|slot| *slot);
        f(slot.ok_or(ENODATA)?.raw.as_ptr())
    }

    /// Ends the claim, unless it has ended.
    pub(super) fn give_back(&self, state: vb2_buffer_state, sequence: u32, timestamp: u64) {
        let mut slots = self.pool.slots.lock();
        let (started, position) = (slots.started, slots.early);
        let Some(claimed) = slots.claimed(self) else {
            return;
        };

        if let Some(slot) = claimed {
            // SAFETY: The buffer is in its slot, and the lock keeps it there.
            unsafe {
                let raw = slot.raw.as_ptr();
                (*raw).vb2_buf.timestamp = timestamp;
                (*raw).sequence = sequence;
            }
            slot.owner = Owner::Early { state, position };
        }
        if started {
            Slot::release(claimed, state);
        } else {
            slots.early += 1;
        }
    }
}
