// SPDX-License-Identifier: GPL-2.0

//! The feed node, whose frames are the scene in front of the sensor.

pub mod mjpeg;
pub mod rig;

mod buffers;
mod compliance;
mod events;
mod failures;
mod flush;
mod formats;
mod hold;
mod hotplug;
mod io_methods;
mod lists;
mod lossless;
mod node;
mod picture;
mod producers;
mod settings;
mod slow_reader;
mod timing;
