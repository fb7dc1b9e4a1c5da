// SPDX-License-Identifier: GPL-2.0

//! Pinning `USERPTR` memory without the queue's lock.
//!
//! videobuf2 would pin it with the lock held, and a page fault can last for ever: see
//! [`crate::uaccess`]. So the first attempt to prepare a buffer only notes which memory it needs.
//! That is pinned with the lock dropped, and handed to a second attempt.

use super::{
    import::{Allocator, DmaSg},
    planes,
};
use crate::{bindings, ffi, uaccess};
use core::{cell::UnsafeCell, mem, ptr::NonNull};
use kernel::{container_of, error::from_err_ptr, prelude::*, types::Opaque, uaccess::UserPtr};
use pixel::MAX_PLANES;

/// The memory of one plane, in the application.
///
/// # Invariants
///
/// `pinned` comes from the `get_userptr` of videobuf2-dma-sg, and is ours.
struct Range {
    address: c_ulong,
    length: c_ulong,
    pinned: Option<NonNull<c_void>>,
}

impl Drop for Range {
    fn drop(&mut self) {
        if let Some((pinned, put)) = self.pinned.zip(DmaSg::mem_ops().put_userptr) {
            // SAFETY: The memory is ours by the type invariant.
            unsafe { put(pinned.as_ptr()) };
        }
    }
}

type Ranges = [Option<Range>; MAX_PLANES];

/// The `mem_ops` of a queue, changed so that they pin nothing while the queue is locked.
///
/// # Invariants
///
/// The queue's lock guards `ranges`, which is empty whenever that lock is free.
#[pin_data]
pub(super) struct UserptrMemOps {
    #[pin]
    table: Opaque<bindings::vb2_mem_ops>,
    /// What the allocator is given as the buffer, since the real one may be freed meanwhile. It
    /// reads only the queue and the cache hints, and these queues allow no hints.
    #[pin]
    buffer: Opaque<bindings::vb2_buffer>,
    ranges: UnsafeCell<Ranges>,
}

impl UserptrMemOps {
    /// Only a queue whose `allocator` is videobuf2-dma-sg may offer `USERPTR`.
    pub(super) fn new(allocator: bindings::vb2_mem_ops) -> impl PinInit<Self> {
        pin_init!(Self {
            table: Opaque::new(bindings::vb2_mem_ops {
                get_userptr: Some(Self::get_userptr),
                ..allocator
            }),
            buffer: Opaque::zeroed(),
            ranges: UnsafeCell::default(),
        })
    }

    /// Returns the `mem_ops` for `q`.
    ///
    /// # Safety
    ///
    /// `self` must be pinned, not yet shared, and live for as long as `q` does.
    pub(super) unsafe fn table_for(
        &self,
        q: *mut bindings::vb2_queue,
    ) -> *const bindings::vb2_mem_ops {
        // SAFETY: Guaranteed by the caller.
        unsafe { (*self.buffer.get()).vb2_queue = q };
        self.table.get()
    }

    /// Runs `prepare`, which prepares a buffer. If that needs memory pinned, runs it a second time.
    ///
    /// # Safety
    ///
    /// The current task must hold the lock of the queue, and no reference to what it guards.
    pub(super) unsafe fn pinning(&self, prepare: impl Fn() -> c_int) -> c_int {
        let result = prepare();

        // SAFETY: The lock is held.
        let mut ranges = unsafe { mem::take(&mut *self.ranges.get()) };
        if ranges.iter().all(Option::is_none) {
            return result;
        }

        // SAFETY: Only a queue that has our table notes ranges, so `buffer` knows it. videobuf2 has
        // returned, so the lock can be dropped. `ranges` is filled and emptied while we have it.
        unsafe {
            let lock = (*(*self.buffer.get()).vb2_queue).lock;
            bindings::mutex_unlock(lock);
            let pinned = ranges.iter_mut().flatten().try_for_each(|it| self.pin(it));
            bindings::mutex_lock(lock);
            if pinned.is_err() {
                return ffi::to_errno(pinned);
            }

            *self.ranges.get() = ranges;
            let result = prepare();
            *self.ranges.get() = Ranges::default();
            result
        }
    }

    /// # Safety
    ///
    /// [`UserptrMemOps::table_for`] must have been called.
    unsafe fn pin(&self, range: &mut Range) -> Result {
        // SAFETY: The buffer and the queue's device live for as long as the queue, and so for
        // longer than the pinned memory. The allocator checks the range.
        let pinned = unsafe {
            let (vb, get) = (self.buffer.get(), DmaSg::mem_ops().get_userptr);
            get.ok_or(EINVAL)?(vb, (*(*vb).vb2_queue).dev, range.address, range.length)
        };

        // The allocator gives `ENOMEM` for a bad address too.
        let pinned = from_err_ptr(pinned).map_err(|error| {
            let is_good =
                uaccess::fault_in_writeable(UserPtr::from_addr(range.address), range.length);
            if is_good {
                error
            } else {
                EFAULT
            }
        })?;

        // INVARIANT: It has just been pinned.
        range.pinned = NonNull::new(pinned);
        Ok(())
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`UserptrMemOps::table`].
    unsafe extern "C" fn get_userptr(
        vb: *mut bindings::vb2_buffer,
        _dev: *mut bindings::device,
        address: c_ulong,
        length: c_ulong,
    ) -> *mut c_void {
        // SAFETY: The queue's `mem_ops` is our table, and videobuf2 holds the lock. A buffer is the
        // start of a `vb2_v4l2_buffer`, which has the planes as the application stated them.
        let (ranges, stated) = unsafe {
            let table = Opaque::cast_from((*(*vb).vb2_queue).mem_ops);
            let stated = &(*vb.cast::<bindings::vb2_v4l2_buffer>()).planes;
            (
                &mut *(*container_of!(table, Self, table)).ranges.get(),
                stated.iter().take((*vb).num_planes as usize),
            )
        };

        // videobuf2 has not checked the later planes yet, and the allocator warns of an empty one.
        for (index, plane) in stated.clone().enumerate() {
            // SAFETY: The lock keeps the buffer alive, and its planes still.
            let least = unsafe { planes::get(vb, index).map(|it| (*it).min_length) };
            if !least.is_ok_and(|least| plane.length >= least) {
                return EINVAL.to_ptr();
            }
        }

        let bytes = stated.clone().map(|plane| u64::from(plane.length)).sum();
        // SAFETY: The lock is held.
        if let Err(error) = unsafe { planes::check_room(vb, bytes) } {
            return error.to_ptr();
        }

        let is_wanted = |range: &&mut Range| (range.address, range.length) == (address, length);
        let mut wanted = ranges.iter_mut().flatten().filter(is_wanted);
        if let Some(pinned) = wanted.find_map(|range| range.pinned.take()) {
            return pinned.as_ptr();
        }

        // videobuf2 now lets go of every plane, so the next attempt needs them all.
        for (range, plane) in ranges.iter_mut().zip(stated) {
            *range = Some(Range {
                // SAFETY: This is the member for `USERPTR`.
                address: unsafe { plane.m.userptr },
                length: plane.length as c_ulong,
                pinned: None,
            });
        }
        EINVAL.to_ptr()
    }
}
