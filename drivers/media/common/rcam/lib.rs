// SPDX-License-Identifier: GPL-2.0

//! What the nodes of `rcam` and of `rcam_sim` both add to V4L2.
//!
//! This crate is in no module, so all its functions are generic or inline.

#![forbid(unsafe_code)]

pub mod ext_pix_format;
