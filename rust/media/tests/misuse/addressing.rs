// SPDX-License-Identifier: GPL-2.0

//! A driver that logs its device's DMA addressing before and after it registers an engine.
//!
//! Safe code can map memory between the start of its probe and that call, and a change of the
//! addressing is sound only while nothing is mapped.

use core::ptr;
use kernel::{
    bindings,
    device::{Core, Device},
    platform,
    prelude::*,
};
use media::sim::engine::{Engine, Quirks};

pub(crate) const DRIVER_NAME: &CStr = c"misuse-addressing";

pub(crate) struct Driver;

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        log_addressing(pdev, "before");
        Engine::register(pdev.as_ref(), c"nobody", c"rx", Quirks::default())?;
        log_addressing(pdev, "after");
        Ok(Self)
    }
}

#[expect(unsafe_code, reason = "the kernel crate has no way to read these")]
fn log_addressing(pdev: &platform::Device<Core<'_>>, when: &str) {
    let dev: &Device<Core<'_>> = pdev.as_ref();
    let raw = ptr::from_ref(dev).cast::<bindings::device>();

    // SAFETY: `Device` is a transparent wrapper. Both pointers of a platform device lead into that
    // device, and nothing else writes these values while it is probed.
    let (mask, coherent, segment) = unsafe {
        (
            *(*raw).dma_mask,
            (*raw).coherent_dma_mask,
            (*(*raw).dma_parms).max_segment_size,
        )
    };
    dev_info!(
        dev,
        "{when} the engine: masks of {} and {} bits, segments of {segment:#x} bytes\n",
        mask.count_ones(),
        coherent.count_ones()
    );
}
