// SPDX-License-Identifier: GPL-2.0

//! The tests that are too slow for the debug kernel, that measure time, or that need a module
//! which it lacks.

mod feed_codecs;
mod feed_ffmpeg;
mod feed_gstreamer;
mod feed_rates;
mod fences;
mod ffmpeg;
mod gstreamer;
mod libcamera;
mod manual;
mod rates;
mod rcamctl;
mod recording;
mod stack;
mod sweeps;
