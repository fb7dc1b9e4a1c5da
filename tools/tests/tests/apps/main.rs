// SPDX-License-Identifier: GPL-2.0

//! Real applications read a camera that ffmpeg feeds, and one that is like a USB webcam.
//!
//! The guest's root lacks these applications. [`opencv`] and [`desktop`] each need the add-on of
//! that name: run them with `make test ONLY=opencv` and `make test-apps`.

mod background;
mod footage;
mod gstreamer;
mod preset;

mod desktop;
mod opencv;
