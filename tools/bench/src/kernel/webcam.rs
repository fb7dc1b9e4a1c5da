// SPDX-License-Identifier: GPL-2.0

//! What the webcam preset's MJPG test picture costs.

use super::{
    cost,
    meter::{Meter, Target},
    mode::{Mode, FULL_HD},
    timing, Rig,
};
use crate::{figure::Figure, samples::alternate};
use rcam_tests::{
    system::{Camera, WEBCAM},
    v4l2::Fourcc,
};

const MJPG: Mode = Mode {
    fourcc: Fourcc::new(b"MJPG"),
    ..FULL_HD
};

pub fn measure(rig: &Rig<'_>) -> Vec<Figure> {
    let camera = Camera::new(rig.vm, &[WEBCAM]);
    let video = camera.video();

    // The preset has YUYV of this size only at a low rate, so that comes from the plain camera.
    let modes = [(&video, MJPG), (&rig.rcam, FULL_HD)];
    let [mjpg, yuyv] = alternate(|| modes.map(|(video, mode)| cost::of_frame(video, mode)));
    let (name, other) = (format!("test picture, {MJPG}"), ("YUYV", &yuyv));
    let mut figures = vec![rig.meter.compare(name, &mjpg, other, Target::both(2.0))];

    if rig.meter == Meter::Time {
        figures.push(timing::rate(&video, MJPG));
    }
    figures
}
