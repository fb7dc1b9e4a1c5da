// SPDX-License-Identifier: GPL-2.0

//! What a PCI driver cannot do with the `kernel` crate alone, unless it uses `unsafe`.

use crate::{bindings, ffi};
use core::{mem, ptr};
use kernel::{
    device::Bound,
    devres,
    irq::{self, Flags, Handler, IrqReturn},
    pci::{Device, IrqTypes, IrqVectorRegistration, Vendor},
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
pub fn request_irq<H: Handler + Send + 'static>(
    pdev: &Device<Bound>,
    name: &'static CStr,
    handler: Arc<H>,
) -> Result {
    // SAFETY: The device is a valid one on the PCI bus.
    if unsafe { bindings::device_has_pci_msi(ffi::raw_device(pdev.as_ref())) } {
        return Err(EBUSY);
    }

    // SAFETY: Whatever borrows this ends here, or as a managed resource while `pdev` is unbound.
    let bound: &'static Device<Bound> = unsafe { &*ptr::from_ref(pdev) };
    let vectors = Arc::new(bound.alloc_irq_vectors(1, 1, IrqTypes::all())?, GFP_KERNEL)?;

    // SAFETY: The `Arc` is dropped after the registration that borrows from it, also on an error.
    // The registration is not leaked: the driver core releases it.
    let registration = unsafe {
        let request = (*Arc::as_ptr(&vectors)).index(0)?.into();
        irq::Registration::new(request, Flags::SHARED, name, Ok(SharedHandler(handler)))
    };
    let interrupt = Interrupt {
        _registration: KBox::pin_init(registration, GFP_KERNEL)?,
        _vectors: vectors,
    };
    devres::register(pdev.as_ref(), interrupt, GFP_KERNEL)
}

/// A handler that the rest of its driver can reach too.
struct SharedHandler<H>(Arc<H>);

impl<H: Handler + Send> Handler for SharedHandler<H> {
    fn handle(&self) -> IrqReturn {
        self.0.handle()
    }
}

/// Fields are dropped in this order: the interrupt is freed before its vector.
struct Interrupt<H: Handler + Send + 'static> {
    _registration: Pin<KBox<irq::Registration<'static, SharedHandler<H>>>>,
    _vectors: Arc<IrqVectorRegistration<'static>>,
}
