// SPDX-License-Identifier: GPL-2.0

//! The tests that are too slow for the debug kernel, or that measure time.

mod feed_ffmpeg;
mod feed_gstreamer;
mod feed_rates;
mod ffmpeg;
mod gstreamer;
mod libcamera;
mod rates;
mod recording;
mod sweeps;
