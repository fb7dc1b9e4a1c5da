// SPDX-License-Identifier: GPL-2.0

//! A fuzzer for a camera's nodes and for its directory in configfs.
//!
//! [`requests`] and [`layouts`] describe the interface. A [`program`] is a list of calls, which
//! the [`runner`] fills with [`value`]s and holds to the [`rules`]. One that makes [`progress`] is
//! kept and mutated.

mod argument;
mod files;
mod knowledge;
mod layouts;
mod planes;
mod program;
mod progress;
mod recipes;
mod requests;
mod rules;
mod runner;
mod thrift;
mod trace;
mod value;
mod vocabulary;

mod attributes;
mod ioctls;

use rcam_tests::{
    image::Picture,
    system::{Camera, Vm},
};

/// Checks that the modules still make a camera that gives the right picture.
fn check_fresh_camera() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["sizes=320x240"]);
    Picture::DEFAULT.check(&camera.video().capture());
}
