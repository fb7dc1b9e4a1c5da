// SPDX-License-Identifier: GPL-2.0

//! One transfer that a client has prepared.

use super::{ram::RamCheck, ring::Owned};
use crate::{bindings, ffi};
use core::ptr::{self, NonNull};
use kernel::{alloc::Flags, device::Device, dma::DmaAddress, prelude::*, types::Opaque};

/// Clients may prepare transfers in any context.
pub(super) fn allocation_flags() -> Flags {
    GFP_NOWAIT | __GFP_NOWARN
}

/// A run of RAM that a transfer writes.
///
/// # Invariants
///
/// The run is in the kernel's linear mapping.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub(super) start: NonNull<u8>,
    pub(super) length: usize,
}

/// Collects the segments of a transfer, and joins those that touch.
pub(super) struct SegmentList<'a> {
    dev: &'a Device,
    segments: KVVec<Segment>,
    open: Option<(DmaAddress, usize)>,
    ram: RamCheck,
}

impl<'a> SegmentList<'a> {
    /// Makes room for `count` ranges, whose addresses are those that `dev` sees.
    pub(super) fn new(dev: &'a Device, count: usize) -> Result<Self> {
        Ok(Self {
            dev,
            segments: KVVec::with_capacity(count, allocation_flags())?,
            open: None,
            ram: RamCheck::default(),
        })
    }

    pub(super) fn push(&mut self, address: DmaAddress, length: usize) -> Result {
        match &mut self.open {
            Some((start, open)) if start.checked_add(*open as u64) == Some(address) => {
                *open = open.checked_add(length).ok_or(EINVAL)?;
            }
            _ => {
                self.close()?;
                self.open = Some((address, length));
            }
        }
        Ok(())
    }

    /// Translates the open range. A CPU can stand in for a bus master only in RAM.
    fn close(&mut self) -> Result {
        let Some((address, length)) = self.open.take().filter(|(_, length)| *length > 0) else {
            return Ok(());
        };

        // SAFETY: `dev` is valid, and both functions only calculate.
        let start = unsafe {
            let physical = bindings::dma_to_phys(ffi::raw_device(self.dev), address);
            self.ram.check(physical, length)?;
            bindings::phys_to_virt(physical)
        };

        // INVARIANT: A 64-bit kernel maps all system RAM.
        let start = NonNull::new(start.cast()).ok_or(EFAULT)?;
        Ok(self
            .segments
            .push_within_capacity(Segment { start, length })?)
    }

    fn finish(mut self) -> Result<KVVec<Segment>> {
        self.close()?;
        Ok(self.segments)
    }
}

/// # Invariants
///
/// `raw` is initialised. The client may write to it until it is submitted, and not afterwards.
#[pin_data]
pub(super) struct Descriptor {
    #[pin]
    raw: Opaque<bindings::dma_async_tx_descriptor>,
    pub(super) segments: KVVec<Segment>,
    /// Whether the client asked for an interrupt, which marks the end of a frame.
    pub(super) ends_frame: bool,
}

// SAFETY: Neither the C structure nor the memory behind the segments belongs to a thread.
unsafe impl Send for Descriptor {}

impl Descriptor {
    pub(super) fn new(
        chan: *mut bindings::dma_chan,
        submit: unsafe extern "C" fn(
            *mut bindings::dma_async_tx_descriptor,
        ) -> bindings::dma_cookie_t,
        segments: SegmentList<'_>,
        flags: c_ulong,
    ) -> Result<Pin<KBox<Self>>> {
        let flags = flags as bindings::dma_ctrl_flags;
        KBox::try_pin_init(
            try_pin_init!(Self {
                raw <- Opaque::ffi_init(|raw: *mut bindings::dma_async_tx_descriptor| {
                    // SAFETY: `raw` is writable and pinned, and `chan` is only stored.
                    unsafe {
                        raw.write_bytes(0, 1);
                        bindings::dma_async_tx_descriptor_init(raw, chan);
                        (*raw).flags = flags;
                        (*raw).tx_submit = Some(submit);
                    }
                }),
                segments: segments.finish()?,
                ends_frame: flags & bindings::DMA_PREP_INTERRUPT != 0,
            }),
            allocation_flags(),
        )
    }

    pub(super) fn as_raw(&self) -> *mut bindings::dma_async_tx_descriptor {
        self.raw.get()
    }

    /// Returns how many bytes the transfer writes.
    pub(super) fn length(&self) -> usize {
        let lengths = self.segments.iter().map(|segment| segment.length);
        lengths.fold(0, usize::saturating_add)
    }

    /// Returns the call that tells the client of `result`.
    ///
    /// # Safety
    ///
    /// The descriptor must have been submitted, and this must be done only once.
    pub(super) unsafe fn callback(&self, result: Option<bindings::dmaengine_result>) -> Callback {
        // SAFETY: The client has finished with the structure.
        let raw = unsafe { &*self.as_raw() };
        Callback {
            with_result: raw.callback_result,
            plain: raw.callback,
            argument: raw.callback_param,
            result,
        }
    }
}

/// Has all of `frame` written `bytes` further on, and its end at the beginning.
pub(super) fn shift(frame: &mut [Owned], bytes: usize) -> Result {
    let segments = frame.first_mut().ok_or(EINVAL)?.as_mut().project().segments;
    let first = segments.first_mut().ok_or(EINVAL)?;

    // INVARIANT: Both are parts of the first segment.
    let head = Segment {
        start: first.start,
        length: bytes.min(first.length),
    };
    // SAFETY: The offset lies within the segment, or at its end.
    first.start = unsafe { first.start.add(head.length) };
    first.length -= head.length;

    let last = frame.last_mut().ok_or(EINVAL)?.as_mut().project();
    Ok(last.segments.push(head, GFP_KERNEL)?)
}

/// A call that a client is waiting for.
pub(super) struct Callback {
    with_result: bindings::dma_async_tx_callback_result,
    plain: bindings::dma_async_tx_callback,
    argument: *mut c_void,
    result: Option<bindings::dmaengine_result>,
}

// SAFETY: A client expects its callback on any CPU.
unsafe impl Send for Callback {}

impl Callback {
    /// # Safety
    ///
    /// If the channel has been terminated since the transfer, `device_synchronize` must not return
    /// before this has.
    pub(super) unsafe fn call(self) {
        let result = self.result.as_ref().map_or(ptr::null(), ptr::from_ref);

        // SAFETY: The client expects one of these calls, and still keeps the argument valid.
        unsafe {
            match (self.with_result, self.plain) {
                (Some(callback), _) => callback(self.argument, result),
                (None, Some(callback)) => callback(self.argument),
                (None, None) => {}
            }
        }
    }
}
