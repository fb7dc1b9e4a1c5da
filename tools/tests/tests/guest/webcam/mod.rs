// SPDX-License-Identifier: GPL-2.0

//! A camera that stands in for a USB webcam.

mod controls;
mod effects;
mod preset;
