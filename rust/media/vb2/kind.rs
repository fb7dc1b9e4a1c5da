// SPDX-License-Identifier: GPL-2.0

//! What capture and output queues have in common.

use super::Formatted;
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

    /// # Safety
    ///
    /// Only videobuf2 may call this, as the operation of a `Self`.
    unsafe extern "C" fn queue_setup(
        q: *mut bindings::vb2_queue,
        _buffers: *mut c_uint,
        planes: *mut c_uint,
        sizes: *mut c_uint,
        _devices: *mut *mut bindings::device,
    ) -> c_int {
        // SAFETY: videobuf2 passes our queue with its lock held, and both arguments are ours for
        // the call. `sizes` has room for the most planes that there can be.
        let (layout, planes, sizes) = unsafe {
            let sizes = slice::from_raw_parts_mut(sizes, bindings::VB2_MAX_PLANES as usize);
            (Self::from_raw(q).layout(), &mut *planes, sizes)
        };

        ffi::to_errno(layout.and_then(|layout| {
            let count = layout.memory_planes();
            let needs = (0..count).map(|plane| layout.memory_bytes(plane));

            // VIDIOC_CREATE_BUFS brings sizes of its own, and VIDIOC_REQBUFS asks for ours.
            if *planes != 0 {
                let fits = needs.zip(sizes).all(|(need, size)| need <= *size);
                return (*planes as usize == count && fits)
                    .then_some(())
                    .ok_or(EINVAL);
            }
            *planes = count.try_into()?;
            needs.zip(sizes).for_each(|(need, size)| *size = need);
            Ok(())
        }))
    }
}
