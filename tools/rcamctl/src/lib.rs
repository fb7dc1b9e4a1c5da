// SPDX-License-Identifier: GPL-2.0

//! The parts of `rcamctl`.
//!
//! A [`Profile`](profile::Profile) describes a camera to make. It is read from TOML, or is the
//! nearest imitation of a [`Listing`](listing::Listing), which describes somebody's real camera.
//! Neither needs the kernel, so both are tested natively. `camera` turns a profile into a camera
//! through configfs, and finds its `feed`. To that, `producer` and `idle` write the frames which
//! `footage` gets from ffmpeg.

#![forbid(unsafe_code)]

pub mod cli;
pub mod commands;
pub mod footage;
pub mod listing;
pub mod name;
pub mod profile;
pub mod report;
pub mod source;

mod camera;
mod device;
mod feed;
mod idle;
mod producer;
mod signals;
mod v4l2;
