// SPDX-License-Identifier: GPL-2.0

//! Preparing and submitting transfers.

use crate::{bindings, Chan, Scatterlist};
use core::{
    ops::Range,
    ptr::{self, NonNull},
};
use kernel::{dma::DmaAddress, prelude::*};

/// The memory of an interleaved transfer: rows of equal length, at equal distances.
#[derive(Clone, Copy, Default)]
pub struct Rows {
    /// Where the first row begins.
    pub address: DmaAddress,
    /// The number of rows.
    pub count: u32,
    /// The bytes in a row.
    pub length: u32,
    /// The bytes between the end of a row and the beginning of the next.
    pub gap: u32,
}

/// A `struct dma_interleaved_template` with room for one chunk in its flexible array.
#[repr(C)]
struct Template {
    head: bindings::dma_interleaved_template,
    chunk: bindings::data_chunk,
}

static_assert!(
    core::mem::offset_of!(Template, chunk)
        == core::mem::offset_of!(bindings::dma_interleaved_template, sgl)
);

/// What is told of the end of a transfer.
pub trait Callback: Sync {
    /// Gets the number of bytes that the transfer fell short by, or `EIO`. Must not sleep.
    ///
    /// A provider that gives no result seems always to succeed.
    fn transfer_done(&self, residue: Result<u32>);
}

/// A transfer that has been prepared. No memory is touched before it is submitted.
///
/// dmaengine has no way to give back one that is not submitted. Most providers free it when the
/// channel is terminated, and some leak it.
pub struct Descriptor(NonNull<bindings::dma_async_tx_descriptor>);

// SAFETY: A descriptor can be submitted from any thread.
unsafe impl Send for Descriptor {}

impl Descriptor {
    /// Has `callback` told of the end of the transfer, which must have asked for an interrupt.
    ///
    /// # Safety
    ///
    /// The channel must not have been terminated since the descriptor was prepared. Once that is
    /// submitted, `callback` must live until it has been called or the channel terminated.
    pub unsafe fn set_callback<C: Callback>(&mut self, callback: &C) {
        /// # Safety
        ///
        /// Only the provider may call this, for a descriptor that has been given a `C`.
        unsafe extern "C" fn call<C: Callback>(
            callback: *mut c_void,
            result: *const bindings::dmaengine_result,
        ) {
            // SAFETY: The callback is alive, and the result is `NULL` or valid for the call.
            let (callback, result) = unsafe { (&*callback.cast::<C>(), result.as_ref()) };
            callback.transfer_done(match result {
                None => Ok(0),
                Some(result) if result.result == bindings::DMA_TRANS_NOERROR => Ok(result.residue),
                Some(_) => Err(EIO),
            });
        }

        // SAFETY: The descriptor is ours until it is submitted.
        unsafe {
            (*self.0.as_ptr()).callback_result = Some(call::<C>);
            (*self.0.as_ptr()).callback_param = ptr::from_ref(callback).cast_mut().cast();
        }
    }

    pub(crate) fn into_raw(self) -> *mut bindings::dma_async_tx_descriptor {
        self.0.as_ptr()
    }

    /// The provider does not say why it refuses. It may merely be full.
    fn new(raw: *mut bindings::dma_async_tx_descriptor) -> Result<Self> {
        NonNull::new(raw).map(Self).ok_or(EAGAIN)
    }
}

fn flags(interrupt: bool) -> c_ulong {
    let interrupt = if interrupt {
        bindings::DMA_PREP_INTERRUPT
    } else {
        0
    };
    (bindings::DMA_CTRL_ACK | interrupt) as c_ulong
}

impl Chan {
    /// Prepares a transfer into some `entries` of `list`. Gives `EAGAIN` if the provider refuses.
    ///
    /// # Safety
    ///
    /// Some providers keep reading the entries, so they must not change before the transfer has
    /// ended or been terminated.
    pub unsafe fn prep_slave_sg(
        &self,
        list: &mut Scatterlist,
        entries: Range<usize>,
        interrupt: bool,
    ) -> Result<Descriptor> {
        let entries = list.entries.get_mut(entries).ok_or(EINVAL)?;
        let count = entries.len().try_into()?;
        let (last, others) = entries.split_last_mut().ok_or(EINVAL)?;

        // SAFETY: The channel is ours, and the list is an array of `count` entries.
        Descriptor::new(unsafe {
            for entry in others {
                bindings::sg_unmark_end(entry);
            }
            bindings::sg_mark_end(last);
            bindings::dmaengine_prep_slave_sg(
                self.as_raw(),
                entries.as_mut_ptr(),
                count,
                bindings::DMA_DEV_TO_MEM,
                flags(interrupt),
            )
        })
    }

    /// Prepares a transfer into `rows`. Gives `EAGAIN` if the provider refuses.
    pub fn prep_interleaved_dma(&self, rows: &Rows, interrupt: bool) -> Result<Descriptor> {
        let mut template = Template {
            head: bindings::dma_interleaved_template {
                dst_start: rows.address,
                dir: bindings::DMA_DEV_TO_MEM,
                dst_inc: true,
                dst_sgl: true,
                numf: rows.count as usize,
                frame_size: 1,
                ..Default::default()
            },
            chunk: bindings::data_chunk {
                size: rows.length as usize,
                icg: rows.gap as usize,
                ..Default::default()
            },
        };

        // SAFETY: The channel is ours, and the template has the one chunk that it announces.
        Descriptor::new(unsafe {
            let template = (&raw mut template).cast();
            bindings::dmaengine_prep_interleaved_dma(self.as_raw(), template, flags(interrupt))
        })
    }
}
