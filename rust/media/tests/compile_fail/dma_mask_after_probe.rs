// SPDX-License-Identifier: GPL-2.0

//! The DMA mask cannot change after the probe, when memory may be mapped.

// error: mismatched types

use kernel::{
    device::{Bound, Device},
    dma::DmaMask,
    prelude::*,
};

fn narrow(dev: &Device<Bound>) -> Result {
    media::dma::set_mask_and_coherent(dev, DmaMask::new::<28>())
}
