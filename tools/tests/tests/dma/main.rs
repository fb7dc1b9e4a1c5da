// SPDX-License-Identifier: GPL-2.0

//! The tests that need a boot with another kind of DMA mapping, with a module for each boot.

mod iommu;
mod streams;
mod swiotlb;
