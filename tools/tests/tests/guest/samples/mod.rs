// SPDX-License-Identifier: GPL-2.0

//! The drivers in `drivers/media/samples`.

mod camera;
mod edu;
pub mod pattern;
