// SPDX-License-Identifier: GPL-2.0

//! The figures that are taken in the virtual machine.

mod cost;
mod cpu;
mod feed;
mod growth;
mod ioctls;
mod meter;
mod mode;
mod timing;
mod trace;
mod webcam;

pub use meter::Meter;

use crate::figure::Figure;
use rcam_tests::{
    system::{Camera, Module, Vm},
    v4l2::Video,
};
use std::path::Path;

/// Takes some figures that belong together.
type Group = fn(&Rig<'_>) -> Vec<Figure>;

const BOTH: &[Meter] = &[Meter::Instructions, Meter::Time];

/// The groups, by the names with which `ONLY` selects them, and the meters that suit each.
pub const GROUPS: [(&str, Group, &[Meter]); 7] = [
    ("cost", cost::measure, BOTH),
    ("ioctls", ioctls::measure, BOTH),
    ("feed", feed::measure, BOTH),
    ("webcam", webcam::measure, BOTH),
    ("timing", timing::measure, &[Meter::Time]),
    ("drift", timing::measure_drift, &[Meter::Time]),
    ("growth", growth::measure, &[Meter::Instructions]),
];

/// What is compared, and by which meter.
pub struct Rig<'vm> {
    vm: &'vm Vm,
    meter: Meter,
    rcam: Video,
    vivid: Video,
    /// The file of v4l2loopback's module.
    loopback: &'vm Path,
}

const VIVID: &str = "/dev/video100";

/// vivid's control for horizontal movement, and its value for a steady move to the right.
const VIVID_MOVES: (u32, i32) = (0x00f0_f002, 5);

/// Runs the groups that `names` has, or all if it is empty, as far as they suit `meter`.
pub fn measure(meter: Meter, loopback: &Path, names: &[String]) -> Vec<Figure> {
    let vm = Vm::enter();
    let _vivid = Module::load(&vm, "vivid", &["node_types=1", "vid_cap_nr=100"]).expect("vivid");
    let camera = Camera::new(&vm, &["sizes=320x180,640x480,1920x1080,3840x2160"]);
    let rig = Rig {
        vm: &vm,
        meter,
        rcam: camera.video(),
        vivid: Video::open(Path::new(VIVID)),
        loopback,
    };
    let (control, value) = VIVID_MOVES;
    rig.vivid.set_control(control, value).expect("movement");

    let mut figures = Vec::new();
    for (name, group, meters) in GROUPS {
        if meters.contains(&meter) && (names.is_empty() || names.iter().any(|it| it == name)) {
            eprintln!("rcam: measuring {name}");
            figures.extend(group(&rig));
        }
    }
    figures
}
