// SPDX-License-Identifier: GPL-2.0

//! Pinning `USERPTR` memory without the queue's lock.
//!
//! videobuf2 would pin it with the lock held, and a page fault can last for ever: see
//! [`crate::uaccess`]. So the first attempt to prepare a buffer only notes which memory it needs.
//! That is pinned with the lock dropped, and handed to a second attempt. Only that one maps it for
//! the device, which may be unbound while the lock is free.

use super::{mapping::Mapping, planes};
use crate::{bindings, ffi, memory::GFP_FOR_USER};
use core::{cell::UnsafeCell, mem};
use kernel::{page::PAGE_SIZE, prelude::*};
use media_base::compat::internal::DMA_TO_DEVICE;
use pixel::MAX_PLANES;

/// The memory of one plane, in the application.
///
/// # Invariants
///
/// We hold a pin on each of `pages`. Outside [`UserPages::pin`] they are none, or hold the range.
pub(super) struct UserPages {
    address: c_ulong,
    length: c_ulong,
    is_written: bool,
    pages: KVVec<*mut bindings::page>,
}

impl UserPages {
    fn pin(&mut self) -> Result {
        let end = self.address.checked_add(self.length).ok_or(EFAULT)?;
        let count = end.div_ceil(PAGE_SIZE) - self.address / PAGE_SIZE;
        let access = match self.is_written {
            true => bindings::FOLL_WRITE,
            false => 0,
        };
        self.pages.reserve(count, GFP_FOR_USER)?;

        // SAFETY: The list has room for `count` pages. The function checks the range, and returns
        // how many pages it has pinned and stored.
        let pinned = unsafe {
            bindings::pin_user_pages_fast(
                self.address,
                count.try_into()?,
                access | bindings::FOLL_LONGTERM,
                self.pages.as_mut_ptr(),
            )
        };
        let pinned = usize::try_from(pinned).map_err(|_| match Error::from_errno(pinned) {
            ENOMEM => ENOMEM,
            _ => EFAULT,
        })?;

        // SAFETY: That many have been stored.
        unsafe { self.pages.inc_len(pinned) };
        (pinned == count).then_some(()).ok_or(EFAULT)
    }

    /// # Safety
    ///
    /// The pages must be pinned. While the result lives, `self` must too, and `dev` must be bound.
    pub(super) unsafe fn map(
        &self,
        dev: *mut bindings::device,
        direction: bindings::dma_data_direction,
    ) -> Result<Mapping> {
        let offset = self.address % PAGE_SIZE;

        // SAFETY: Guaranteed by the caller.
        unsafe { Mapping::new(dev, &self.pages, offset, self.length, direction) }
    }
}

impl Drop for UserPages {
    fn drop(&mut self) {
        let (pages, count) = (self.pages.as_mut_ptr(), self.pages.len());

        // SAFETY: By the type invariant.
        unsafe { bindings::unpin_user_pages_dirty_lock(pages, count, self.is_written) };
    }
}

type Planes = [Option<UserPages>; MAX_PLANES];

/// The planes that pass from the first attempt to the second.
///
/// # Invariants
///
/// The queue's lock guards them, and there are none whenever that lock is free.
#[derive(Default)]
pub(super) struct Handover(UnsafeCell<Planes>);

impl Handover {
    /// Runs `prepare`, which prepares a buffer. If that needs memory pinned, runs it a second time.
    ///
    /// # Safety
    ///
    /// The current task must hold `lock`, that of the queue, and no reference to what it guards.
    pub(super) unsafe fn pinning(
        &self,
        lock: *mut bindings::mutex,
        prepare: impl Fn() -> c_int,
    ) -> c_int {
        let result = prepare();

        // SAFETY: The lock is held.
        let mut planes = unsafe { mem::take(&mut *self.0.get()) };
        if planes.iter().all(Option::is_none) {
            return result;
        }

        // SAFETY: videobuf2 has returned, so the lock can be dropped. The planes are put in and
        // taken out while we have it.
        unsafe {
            bindings::mutex_unlock(lock);
            let pinned = planes.iter_mut().flatten().try_for_each(UserPages::pin);
            bindings::mutex_lock(lock);
            if pinned.is_err() {
                return ffi::to_errno(pinned);
            }

            *self.0.get() = planes;
            let result = prepare();
            *self.0.get() = Planes::default();
            result
        }
    }

    /// Returns the pinned pages of a range, or notes what `vb` needs and fails.
    ///
    /// # Safety
    ///
    /// The `get_userptr` operation of `vb` must be running, within [`Handover::pinning`].
    pub(super) unsafe fn take(
        &self,
        vb: *mut bindings::vb2_buffer,
        address: c_ulong,
        length: c_ulong,
    ) -> Result<UserPages> {
        // SAFETY: videobuf2 holds the lock, which keeps the buffer still. That is the start of a
        // `vb2_v4l2_buffer`, which has the planes as the application stated them, by their address.
        unsafe {
            let handed = &mut *self.0.get();
            let stated = &(*vb.cast::<bindings::vb2_v4l2_buffer>()).planes;
            let stated = stated.iter().take((*vb).num_planes as usize);

            // videobuf2 has not checked the later planes yet.
            for (index, plane) in stated.clone().enumerate() {
                if plane.length < (*planes::get(vb, index)?).min_length {
                    return Err(EINVAL);
                }
            }
            planes::check_room(vb, stated.clone().map(|it| u64::from(it.length)).sum())?;

            let is_wanted = |it: &mut UserPages| {
                (it.address, it.length) == (address, length) && !it.pages.is_empty()
            };
            if let Some(pinned) = handed.iter_mut().find_map(|slot| slot.take_if(is_wanted)) {
                return Ok(pinned);
            }

            // videobuf2 now lets go of every plane, so the next attempt needs them all.
            for (slot, plane) in handed.iter_mut().zip(stated) {
                *slot = Some(UserPages {
                    address: plane.m.userptr,
                    length: plane.length as c_ulong,
                    is_written: (*(*vb).vb2_queue).dma_dir != DMA_TO_DEVICE,
                    pages: KVVec::new(),
                });
            }
        }
        Err(EINVAL)
    }
}
