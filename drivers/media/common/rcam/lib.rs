// SPDX-License-Identifier: GPL-2.0

//! What `rcam` and the simulated board both add to V4L2.
//!
//! This crate is in no module, so all its functions are generic or inline.

#![forbid(unsafe_code)]

pub mod ext_pix_format;

/// The command by which `rcam` lets a sensor with changing modes change them now.
pub const RENEW_MODES: u32 = kernel::ioctl::_IO('V' as u32, 0xe0);
