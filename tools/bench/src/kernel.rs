// SPDX-License-Identifier: GPL-2.0

//! The figures that are taken in the virtual machine.

mod cost;
mod cpu;
mod feed;
mod floor;
mod growth;
mod mode;
mod timing;
mod trace;

use crate::figure::Figure;
use rcam_tests::{
    system::{Camera, Module, Vm},
    v4l2::Video,
};
use std::path::Path;

/// Takes some figures that belong together.
type Group = fn(&Rig<'_>) -> Vec<Figure>;

/// The groups, by the names with which `ONLY` selects them.
pub const GROUPS: [(&str, Group); 5] = [
    ("cost", cost::measure),
    ("timing", timing::measure),
    ("drift", timing::measure_drift),
    ("feed", feed::measure),
    ("growth", growth::measure),
];

/// The two cameras that are compared.
pub struct Rig<'vm> {
    vm: &'vm Vm,
    rcam: Video,
    vivid: Video,
}

/// vivid's control for horizontal movement, and its value for a steady move to the right.
const VIVID_MOVES: (u32, i32) = (0x00f0_f002, 5);

/// Runs the groups that `names` has, or all if it is empty.
pub fn measure(names: &[String]) -> Vec<Figure> {
    let vm = Vm::enter();
    let _vivid = Module::load(&vm, "vivid", &["node_types=1", "vid_cap_nr=100"]).expect("vivid");
    let camera = Camera::new(&vm, &["sizes=320x180,1920x1080,3840x2160"]);
    let rig = Rig {
        vm: &vm,
        rcam: camera.video(),
        vivid: Video::open(Path::new("/dev/video100")),
    };
    let (control, value) = VIVID_MOVES;
    rig.vivid.set_control(control, value).expect("movement");

    let is_chosen = |name| names.is_empty() || names.iter().any(|it| it == name);
    let mut figures = Vec::new();
    for (name, group) in GROUPS.into_iter().filter(|&(name, _)| is_chosen(name)) {
        eprintln!("rcam: measuring {name}");
        figures.extend(group(&rig));
    }
    figures
}
