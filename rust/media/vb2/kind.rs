// SPDX-License-Identifier: GPL-2.0

//! What capture and output queues have in common.

use super::{planes, Formatted, MAX_MEMORY};
use crate::{bindings, ffi};
use core::slice;
use kernel::{prelude::*, sync::Mutex};
use pixel::Layout;

/// A queue, and the driver behind it.
///
/// # Safety
///
/// Once the queue is initialised, the mutex of [`Kind::live`] must be the lock of [`Kind::as_raw`].
/// Both must always return the same part of `self`.
pub(crate) unsafe trait Kind: Sized + 'static {
    type Driver: Formatted;

    /// All of the queue that ends with its node's registration.
    type Live: Send + Unpin;

    /// The fewest buffers that the queue allocates.
    const MIN_BUFFERS: u32;

    fn as_raw(&self) -> *mut bindings::vb2_queue;

    /// It is empty only while the queue has no buffers.
    fn live(&self) -> &Mutex<Option<Self::Live>>;

    fn driver(live: &mut Self::Live) -> &mut Self::Driver;

    /// Learns that the source has begun to send a frame. Must not sleep.
    fn frame_started(&self, _sequence: u32) {}

    /// # Safety
    ///
    /// `q` must be part of a `Self` that lives for `'a`.
    unsafe fn from_raw<'a>(q: *mut bindings::vb2_queue) -> &'a Self;

    /// Runs `f`, unless the node has been unregistered.
    ///
    /// # Safety
    ///
    /// The current task must hold the queue's lock, and no reference to what it guards.
    unsafe fn with_live<R>(&self, f: impl FnOnce(&mut Self::Live) -> Result<R>) -> Result<R> {
        // SAFETY: Guaranteed by the caller.
        unsafe { ffi::with_held(self.live(), |live| f(live.as_mut().ok_or(ENODEV)?)) }
    }

    /// # Safety
    ///
    /// As for [`Kind::with_live`].
    unsafe fn with_driver<R>(&self, f: impl FnOnce(&mut Self::Driver) -> Result<R>) -> Result<R> {
        // SAFETY: Guaranteed by the caller.
        unsafe { self.with_live(|live| f(Self::driver(live))) }
    }

    /// # Safety
    ///
    /// As for [`Kind::with_live`].
    unsafe fn layout(&self) -> Result<Layout> {
        // SAFETY: Guaranteed by the caller.
        unsafe { self.with_driver(|driver| Ok(driver.format().layout)) }
    }

    /// Runs `prepare`, which is `VIDIOC_QBUF` or `VIDIOC_PREPARE_BUF`. The lock may be dropped.
    ///
    /// # Safety
    ///
    /// As for [`Kind::with_live`].
    unsafe fn preparing(&self, prepare: impl Fn() -> c_int) -> c_int {
        prepare()
    }

    /// The operations that keep every queue within its memory. A queue adds its own to these.
    const COMMON_OPERATIONS: bindings::vb2_ops = bindings::vb2_ops {
        queue_setup: Some(Self::queue_setup),
        buf_init: Some(Self::buf_init),
        // SAFETY: The structure has only pointers.
        ..unsafe { ffi::empty_table() }
    };

    /// # Safety
    ///
    /// Only videobuf2 may call this, as the operation of a `Self`.
    unsafe extern "C" fn buf_init(vb: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: Guaranteed by the caller.
        ffi::to_errno(unsafe { planes::check(vb) })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, as the operation of a `Self`.
    unsafe extern "C" fn queue_setup(
        q: *mut bindings::vb2_queue,
        buffers: *mut c_uint,
        planes: *mut c_uint,
        sizes: *mut c_uint,
        _devices: *mut *mut bindings::device,
    ) -> c_int {
        // SAFETY: videobuf2 passes our queue with its lock held, and the other arguments are ours
        // for the call. `sizes` has room for the most planes that there can be.
        let (layout, in_use, buffers, planes, sizes) = unsafe {
            let sizes = slice::from_raw_parts_mut(sizes, bindings::VB2_MAX_PLANES as usize);
            (
                Self::from_raw(q).layout(),
                planes::memory_in_use(q, None),
                &mut *buffers,
                &mut *planes,
                sizes,
            )
        };

        ffi::to_errno(layout.and_then(|layout| {
            let sizes = sizes.get_mut(..layout.memory_planes()).ok_or(EINVAL)?;
            size_planes(&layout, planes, sizes)?;

            let each: u64 = sizes.iter().copied().map(u64::from).sum();
            let room = MAX_MEMORY
                .saturating_sub(in_use)
                .checked_div(each)
                .ok_or(EINVAL)?;
            *buffers = room.min((*buffers).into()).try_into()?;
            (room > 0).then_some(()).ok_or(ENOMEM)
        }))
    }
}

/// Checks the planes that `VIDIOC_CREATE_BUFS` brings, or gives `VIDIOC_REQBUFS` those of `layout`.
fn size_planes(layout: &Layout, count: &mut c_uint, sizes: &mut [c_uint]) -> Result {
    let needs = (0..sizes.len()).map(|plane| layout.memory_bytes(plane));
    if *count != 0 {
        let fits = needs.zip(&*sizes).all(|(need, size)| need <= *size);
        return (*count as usize == sizes.len() && fits)
            .then_some(())
            .ok_or(EINVAL);
    }
    *count = sizes.len().try_into()?;
    needs.zip(sizes).for_each(|(need, size)| *size = need);
    Ok(())
}
