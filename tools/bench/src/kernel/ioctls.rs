// SPDX-License-Identifier: GPL-2.0

//! What an application pays before its first frame: opening, listing modes, and choosing one.

use super::{meter::Target, mode::VGA, timing::first_frame, Rig};
use crate::{
    figure::Figure,
    samples::{alternate, ms},
};
use rcam_tests::{
    image::formats,
    system::{Camera, Item, Vm, FEED, WEBCAM},
    uapi::*,
    v4l2::{Format, Fourcc, FrameSizes, Size, Video},
};
use std::{path::Path, time::Instant};

/// How many calls one measurement spans.
const CALLS: usize = 200;

/// Returns the microseconds that `call` takes on average. It is given the number of each call.
fn per_call(call: impl FnMut(usize)) -> f64 {
    let start = Instant::now();
    (0..CALLS).for_each(call);
    1e3 * ms(start.elapsed()) / CALLS as f64
}

/// Lists the modes as `v4l2-ctl --list-formats-ext` does, and counts the ioctls that it takes.
fn enumerate(video: &Video) -> (Vec<(Fourcc, Size)>, usize) {
    let (mut modes, mut calls) = (Vec::new(), 1);
    for description in video.formats(0, 0) {
        let fourcc = Fourcc(description.pixelformat);
        calls += 2;
        for sizes in video.frame_sizes(fourcc) {
            let FrameSizes::Discrete(size) = sizes else {
                panic!("{fourcc:?} has a range of sizes");
            };
            calls += 2 + video.frame_intervals(fourcc, size).len();
            modes.push((fourcc, size));
        }
    }
    (modes, calls)
}

/// Sets a control, after which the driver has to read its sensor's lists anew.
fn set_brightness(video: &Video, call: usize) {
    let value = 100 + (call % 2) as i32;
    assert_eq!(video.set_control(V4L2_CID_BRIGHTNESS, value), Ok(value));
}

/// Returns the microseconds that a call of a full enumeration takes on average.
fn time_enumeration(video: &Video) -> f64 {
    set_brightness(video, 0);
    let start = Instant::now();
    let (_, calls) = enumerate(video);
    1e3 * ms(start.elapsed()) / calls as f64
}

/// Times `request` for modes from all over the node's list. Every other size is not quite listed.
fn time_negotiation(video: &Video, request: u32) -> f64 {
    let (modes, _) = enumerate(video);
    let arguments = Vec::from_iter((0..CALLS).map(|call| {
        // The step is prime, so that it shares no period with a list.
        let (fourcc, size) = modes[call * 1009 % modes.len()];
        let excess = 3 * (call % 2) as u32;
        let size = Size::new(size.width + excess, size.height + excess);
        Format::new(fourcc, size).to_v4l2(video.buffer_type())
    }));
    let mut arguments = arguments.into_iter();
    per_call(|_| {
        let mut argument = arguments.next().expect("an argument");
        let result = video.ioctl_in_place(request, &mut argument);
        result.expect("a format");
    })
}

/// Makes a camera with each format, in as many sizes and rates as a table can have.
fn largest_table(vm: &Vm) -> Item<'_> {
    let item = Item::new(vm);
    let sizes = String::from_iter((0..64).map(|n| format!(" {}x{}", 64 + 32 * n, 48 + 16 * n)));
    let rates = String::from_iter((1..=16).map(|n| format!(" {}", 5 * n)));
    let uncompressed = formats::all().chain(formats::ON_REQUEST);
    let names = uncompressed.map(|format| format!("{:?}", format.fourcc));
    for name in names.chain(["MJPG", "JPEG", "H264", "HEVC"].map(String::from)) {
        item.write("modes", format!("+{name}{sizes}{rates}"))
            .expect("a line of modes");
    }
    for switch in ["mplane", "enable"] {
        item.write(switch, "1").expect(switch);
    }
    item
}

pub fn measure(rig: &Rig<'_>) -> Vec<Figure> {
    let mut figures = Vec::new();
    let mut compare = |name: String, measure: &dyn Fn(usize) -> f64, most| {
        let [rcam, vivid] = alternate(|| [0, 1].map(measure));
        let target = Target {
            instructions: most,
            ..Target::NONE
        };
        let figure = rig
            .meter
            .compare_calls(name, &rcam, ("vivid", &vivid), target);
        figures.push(figure);
    };

    let table = largest_table(rig.vm);
    let plain = Camera::new(rig.vm, &[]);
    for (name, camera) in [
        ("default camera", &plain),
        ("with a feed", &Camera::new(rig.vm, &[FEED])),
        ("preset", &Camera::new(rig.vm, &[WEBCAM])),
        ("largest table", &Camera::of(rig.vm, &table)),
    ] {
        let both = [&camera.video(), &rig.vivid];
        let enumeration = |side: usize| time_enumeration(both[side]);
        compare(format!("enumeration, {name}"), &enumeration, Some(2.0));
        for (ioctl, request, most) in [
            ("TRY_FMT", VIDIOC_TRY_FMT, 3.0),
            ("S_FMT", VIDIOC_S_FMT, 2.0),
        ] {
            let negotiation = |side: usize| time_negotiation(both[side], request);
            compare(format!("{ioctl}, {name}"), &negotiation, Some(most));
        }
    }

    let path = plain.video_path().expect("a video node");
    let paths = [&*path, Path::new(super::VIVID)];
    let open = |side: usize| per_call(|_| drop(Video::open(paths[side])));
    compare("open, QUERYCAP and close".into(), &open, None);

    let both = [&plain.video(), &rig.vivid];
    let control = |side: usize| per_call(|call| set_brightness(both[side], call));
    compare("S_CTRL".into(), &control, None);

    for video in both {
        let usual = video.query_control(V4L2_CID_BRIGHTNESS).expect("QUERYCTRL");
        let restored = video.set_control(V4L2_CID_BRIGHTNESS, usual.default_value as i32);
        restored.expect("S_CTRL");
    }
    let [rcam, vivid] = alternate(|| both.map(|video| first_frame(video, VGA)));
    let name = "STREAMON to the first frame";
    figures.push(Figure::beside(name, "ms", &rcam, ("vivid", &vivid)));
    figures
}
