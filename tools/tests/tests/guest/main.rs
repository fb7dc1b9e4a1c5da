// SPDX-License-Identifier: GPL-2.0

//! The tests that run inside the virtual machine, with a module for each subject.
//!
//! The stock kernel runs all but `debug_only::`, and the debug kernel, which is several times
//! slower, all but `stock_only::`. `outside::` has a step of its own.
//!
//! They run under `tools/vm --clock steady`, and may measure time. The exceptions are listed in
//! `tools/check/src/guest.rs`. Those wait for what they need, and assert nothing about time.

mod common;

mod bounds;
mod buffers;
mod capabilities;
mod cgroups;
mod colorimetry;
mod compliance;
mod configfs;
mod controls;
mod cropping;
mod debug_only;
mod dma_quirks;
mod drawing_ahead;
mod effects;
mod enumeration;
mod events;
mod extended_format;
mod faults;
mod features;
mod feed;
mod frame_rate;
mod hotplug;
mod io_mc;
mod io_methods;
mod limits;
mod loopback;
mod media_graph;
mod metadata;
mod misuse;
mod mode_tables;
mod modules;
mod names;
mod negotiation;
mod outside;
mod overload;
mod page_faults;
mod peers;
mod pixels;
mod samples;
mod stock_only;
mod streaming;
mod subdevice;
mod suspend;
mod webcam;
