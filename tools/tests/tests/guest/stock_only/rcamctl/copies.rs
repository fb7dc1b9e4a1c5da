// SPDX-License-Identifier: GPL-2.0

//! A copy lists what its original does, less what was warned of, and behaves as it lists.

use super::rig::*;
use crate::{common::*, compliance::check_node};
use rcam_tests::{
    system::{Module, Program, Vm},
    uapi::*,
    v4l2::{text, Format, Fourcc, FrameSizes, Interval, Size, Video},
};
use std::path::Path;

const PRESENT: &str = include_str!("../../../../../rcamctl/tests/listings/present.txt");
const FORMER: &str = include_str!("../../../../../rcamctl/tests/listings/former.txt");

/// The names of the controls in [`FORMER`] that v4l2-ctl prints differently today.
const RENAMED: [(&str, &str); 5] = [
    ("white_balance_temperature_auto", "white_balance_automatic"),
    ("exposure_auto", "auto_exposure"),
    ("exposure_absolute", "exposure_time_absolute"),
    ("exposure_auto_priority", "exposure_dynamic_framerate"),
    ("focus_auto", "focus_automatic_continuous"),
];

/// What a listing says, apart from its form: each format or control, with the lines about it.
pub fn facts(listing: &str) -> Vec<(String, Vec<String>)> {
    let mut facts = Vec::<(String, Vec<String>)>::new();
    for line in listing.lines().map(str::trim) {
        if let Some((_, rest)) = line.split_once(": '") {
            let fourcc = rest.replacen('\'', "", 1);
            let fourcc = fourcc.split(" (").next().unwrap().replace(' ', "");
            facts.push((fourcc, Vec::new()));
        } else if line.starts_with("Size: ") || line.starts_with("Interval: ") {
            facts.last_mut().unwrap().1.push(line.into());
        } else if line.contains(") ") && line.contains(" : ") && !line.starts_with("Name") {
            let name = line.split(' ').next().unwrap();
            let renamed = RENAMED.iter().find(|(former, _)| *former == name);
            let keys = line
                .split([' ', ','])
                .map(|word| word.replace("flags=", ""));
            let keys = keys.filter(|word| word.contains('=') || word == "inactive");
            facts.push((renamed.map_or(name, |(_, new)| new).into(), keys.collect()));
        }
    }
    facts
}

pub fn listing_of(vm: &Vm, path: &Path) -> String {
    let mut v4l2_ctl = Program::new(vm, "v4l2-ctl");
    v4l2_ctl.words("--list-formats-ext -l -d").arg(path).run()
}

/// Copies `source`, whose listing is `original`, and returns the formats and controls left out.
#[track_caller]
fn check_copy(vm: &Vm, rig: &Rig, source: &str, original: &str) -> Vec<String> {
    let said = rig.rcamctl("add copy --from").arg(source).run();
    let lists = said.lines().filter_map(|it| it.split_once("left out: "));
    let left_out = Vec::from_iter(lists.flat_map(|(_, list)| list.split(", ")));

    let (mut expected, mut copied) = (
        facts(original),
        facts(&listing_of(vm, &follow("copy").unwrap())),
    );
    expected.retain(|(name, _)| !left_out.contains(&name.replace(' ', "").as_str()));
    // v4l2-ctl prints controls before formats, and a paste may have either order.
    for facts in [&mut expected, &mut copied] {
        facts.sort_by_key(|(_, lines)| lines[0].starts_with("Size"));
    }
    // The value of a volatile control changes by itself.
    if said.contains("gain will lack the flag volatile") {
        for (_, keys) in expected
            .iter_mut()
            .chain(&mut copied)
            .filter(|it| it.0 == "gain")
        {
            keys.retain(|key| !key.starts_with("value="));
        }
    }
    assert_eq!(copied, expected);
    left_out.into_iter().map(String::from).collect()
}

/// Checks that a mode is granted, and that its frames come at its interval.
#[track_caller]
fn check_rate(video: &Video, fourcc: Fourcc, size: Size, interval: Interval) {
    let granted = video.set_format(&Format::new(fourcc, size)).unwrap();
    assert_eq!((granted.fourcc, granted.size), (fourcc, size));
    assert_eq!(video.set_interval(interval), Ok(interval));

    let queue = video.stream(MIN_BUFFERS);
    let [_, first, _, last] = [(); 4].map(|()| queue.dequeue().unwrap());
    let measured = (last.timestamp - first.timestamp).as_secs_f64() / 2.0;
    let error = measured / interval.seconds() - 1.0;
    assert!(
        error.abs() < 0.02,
        "{measured} s for {interval:?} in {fourcc:?} {size:?}"
    );
}

/// Checks each rate of each mode that is small enough for an emulated processor to keep up.
#[track_caller]
fn check_rates(video: &Video, formats: &[Fourcc], max_width: u32) {
    for &fourcc in formats {
        let sizes = video
            .frame_sizes(fourcc)
            .into_iter()
            .map(|size| match size {
                FrameSizes::Discrete(size) => size,
                range => panic!("{range:?}"),
            });
        let sizes = Vec::from_iter(sizes.filter(|size| size.width <= max_width));
        assert!(!sizes.is_empty());
        for size in sizes {
            for interval in video.frame_intervals(fourcc, size) {
                check_rate(video, fourcc, size, interval);
            }
        }
    }
}

const YUYV: Fourcc = Fourcc(V4L2_PIX_FMT_YUYV);
const NV12: Fourcc = Fourcc(V4L2_PIX_FMT_NV12);

#[test]
fn of_a_listing_in_the_present_form() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let left_out = check_copy(&vm, &rig, &rig.file("paste", PRESENT), PRESENT);
    assert_eq!(left_out, ["Z16", "privacy"]);

    let video = open("copy");
    assert_eq!(
        text(&video.capability().unwrap().card),
        "Lectern Cam: Lectern Cam"
    );
    assert_eq!(
        video.menu(V4L2_CID_EXPOSURE_AUTO),
        ["Auto Mode", "Manual Mode"]
    );
    assert_eq!(
        video.frame_intervals(YUYV, QVGA)[0],
        Interval::new(1001, 30000)
    );

    check_rates(&video, &[MJPG, YUYV, NV12], 424);
    check_rate(&video, YUYV, FULL_HD, Interval::new(3, 10));
    video.set_format(&Format::new(MJPG, QVGA)).unwrap();
    drop(video);
    check_node(&vm, &follow("copy").unwrap());
}

#[test]
fn of_a_listing_in_the_former_form() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let left_out = check_copy(&vm, &rig, &rig.file("paste", FORMER), FORMER);
    assert!(left_out.is_empty());

    check_rates(&open("copy"), &[MJPG, YUYV], 352);
    check_node(&vm, &follow("copy").unwrap());
}

#[test]
fn of_a_live_vivid_webcam() {
    let vm = Vm::enter();
    let parameters = ["n_devs=1 node_types=1 num_inputs=1 input_types=0 vid_cap_nr=40"];
    let _vivid = Module::load(&vm, "vivid", &parameters).unwrap();
    let rig = Rig::new(&vm);

    let original = listing_of(&vm, Path::new("/dev/video40"));
    let left_out = check_copy(&vm, &rig, "/dev/video40", &original);
    for kept in [
        "YUYV",
        "NV12",
        "RGB3",
        "brightness",
        "gain",
        "vertical_flip",
    ] {
        assert!(!left_out.iter().any(|name| name == kept), "{kept}");
    }
    // A paste of the same camera gives the same copy, once its gain holds still.
    let vivid = Path::new("/dev/video40");
    Video::open(vivid)
        .set_control(V4L2_CID_AUTOGAIN, 0)
        .unwrap();
    let original = listing_of(&vm, vivid);
    let profile = |source: &str| {
        let said = rig.rcamctl("profile --card vivid --from").arg(source).run();
        assert!(!said.contains("not understood"));
        said.split("rcamctl: ").next().unwrap().to_owned()
    };
    assert_eq!(
        profile(&rig.file("paste", original)),
        profile("/dev/video40")
    );

    check_rates(&open("copy"), &[YUYV], 320);
    check_node(&vm, &follow("copy").unwrap());
}

#[test]
fn of_a_shown_profile_is_shown_the_same() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let paste = format!("--from {}", rig.file("paste", PRESENT));
    let settings = "--node 30 --feed-node 31 --lossless --hold forever --driver other \
                    --hidden-controls sensor --format NM12 --rate 29.97";

    for options in ["", "--preset none --no-feed", settings, &paste] {
        let first = rig.add("first", options);
        let listing = listing_of(&vm, &first.video_path().unwrap());
        let names = video_names(&first);
        let profile = rig.rcamctl("show first").run();
        rig.rcamctl("remove first").run();

        let second = rig.add(
            "second",
            &format!("--from {}", rig.file("it.toml", &profile)),
        );
        assert_eq!(rig.rcamctl("show second").run(), profile);
        assert!(listing_of(&vm, &second.video_path().unwrap()) == listing);
        assert_eq!(video_names(&second), names);
        rig.rcamctl("remove second").run();
    }
}
