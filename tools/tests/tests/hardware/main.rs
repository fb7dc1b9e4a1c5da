// SPDX-License-Identifier: GPL-2.0

//! The tests that run on the emulated Raspberry Pi of `tools/pi`, with a module for each subject.
//!
//! Every driver but `rcam` is the kernel's own, and every device model is QEMU's. The board is
//! `tools/machine/pi/board.dts`.

mod rig;

mod bridges;
mod compliance;
mod controller;
mod enumeration;
mod failed_stop;
mod frames;
mod mux;
mod outliving;
mod probing;
mod programming;
mod properties;
mod sharing;
mod stalls;
mod suspend;
mod unbinding;
mod xilinx;
