// SPDX-License-Identifier: GPL-2.0

//! Producers that were written for v4l2loopback, and have only `rcam_v4l2loopback`.

mod loopback;
mod obs;
mod python;
