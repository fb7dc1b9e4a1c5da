// SPDX-License-Identifier: GPL-2.0

//! Real applications read a camera that ffmpeg feeds, and one that is like a USB webcam. Others feed
//! a camera.
//!
//! The guest's root lacks these applications. [`opencv`] and [`desktop`] each need the add-on of
//! that name, and [`producers`] needs `obs` and the packages of its `requirements.txt`. Run the
//! first with `make test ONLY=opencv`, and the others with `make test-apps`.

mod background;
mod footage;
mod gstreamer;
mod preset;

mod desktop;
mod opencv;
mod producers;
