// SPDX-License-Identifier: GPL-2.0

//! The applications that are too large and too slow for `make test-deep`.

mod browsers;
mod page;
mod pipewire;
mod ustreamer;
mod vlc;
