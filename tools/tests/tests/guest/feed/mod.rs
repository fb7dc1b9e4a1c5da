// SPDX-License-Identifier: GPL-2.0

//! The feed node, whose frames are the scene in front of the sensor.

pub mod codec;
pub mod compliance;
pub mod mjpeg;
pub mod rig;

mod buffers;
mod encoding;
mod events;
mod failures;
mod flush;
mod following;
mod formats;
mod hold;
mod hotplug;
mod idle;
mod inter_coded;
mod io_methods;
mod lists;
mod lossless;
mod memory;
mod node;
mod picture;
mod producers;
mod refusals;
mod replay;
mod settings;
mod sharing;
mod slow_reader;
mod strides;
mod timing;
