// SPDX-License-Identifier: GPL-2.0

//! What a PCI driver cannot do with the `kernel` crate alone, unless it uses `unsafe`.

use crate::{
    bindings,
    compat::{self, pci::IrqHandler},
    ffi,
};
use core::mem;
use kernel::{
    device::Bound,
    pci::{Device, Vendor},
    prelude::*,
    sync::Arc,
};

/// Returns the vendor with `id`, for one that the `kernel` crate has no name for.
pub const fn vendor(id: u16) -> Vendor {
    // SAFETY: `Vendor` is a transparent `u16`, and is only compared and printed.
    unsafe { mem::transmute(id) }
}

/// Has `handler` serve the one interrupt of `pdev`, of any type, for as long as that is bound.
///
/// Resources end in reverse order, so call this before registering a V4L2 device whose nodes rely
/// on the interrupt. Gives `EBUSY` if `pdev` has message-signalled interrupts already.
pub fn request_irq<H: IrqHandler + Send + 'static>(
    pdev: &Device<Bound>,
    name: &'static CStr,
    handler: Arc<H>,
) -> Result {
    // SAFETY: The device is a valid one on the PCI bus.
    if unsafe { bindings::device_has_pci_msi(ffi::raw_device(pdev.as_ref())) } {
        return Err(EBUSY);
    }
    compat::pci::request_irq(pdev, name, handler)
}
