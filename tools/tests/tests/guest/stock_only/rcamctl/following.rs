// SPDX-License-Identifier: GPL-2.0

//! `--follow` and `--encoding`.

use super::{play::clip, rig::*};
use crate::{common::*, feed::rig::*};
use rcam_tests::{
    image::{
        formats::{YUV420, YUYV},
        Chart,
    },
    system::Vm,
    uapi::*,
    v4l2::Interval,
};
use std::fs;

#[test]
fn the_camera_starts_in_the_mode_of_what_is_played_and_its_profile_stays() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let options = "--follow --encoding auto --hold forever --size 320x240,128x96 --rate 30,7.5";
    let camera = rig.add("cam", options);
    rig.rcamctl("play cam")
        .arg(rig.file("clip.y4m", clip(1)))
        .run();

    let video = camera.video();
    assert_eq!(video.interval(), Ok(Interval::fps(25)));
    let frame = video.capture();
    let format = frame.format();
    assert_eq!((format.fourcc, format.size), (YUV420.fourcc, TINY));
    assert_eq!(number_of(frame.bytes()), Some(0));

    // Only `show` prints the card, which comes before this part, and the controls after it.
    let shown = rig.rcamctl("show cam").run();
    let asked = rig.rcamctl("profile").words(options).run();
    assert!(shown.contains(&asked[asked.find("feed =").unwrap()..]));
}

/// The `[[modes]]` of a profile that need more than a page in configfs, as `show` prints them.
fn long_table() -> String {
    let group = |format: &str, number: u32| {
        let rates = Vec::from_iter((0..16).map(|rate| (100 + number + rate).to_string()));
        format!(
            "\n[[modes]]\nformats = [\"{format}\"]\nsizes = [\"{}x48\"]\nrates = [{}]\n",
            32 + 2 * number,
            rates.join(", ")
        )
    };
    let groups = ["YUYV", "RGB3"].map(|format| (0..64).map(move |number| group(format, number)));
    groups.into_iter().flatten().collect()
}

/// The `[[modes]]` that `show` prints, and all that it says.
fn shown_modes(rig: &Rig) -> (String, String) {
    let said = rig.rcamctl("show cam").run();
    let modes = &said[said.find("\n[[modes]]").unwrap()..said.find("\n[controls]").unwrap()];
    (modes.into(), said)
}

#[test]
fn a_long_table_is_shown_whatever_the_producer_feeds() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let path = rig.file("it.toml", format!("version = 1\n{}", long_table()));
    let camera = rig.add("cam", &format!("--follow --from {path}"));
    let (modes, before) = shown_modes(&rig);
    assert_eq!(modes, long_table());

    // The table has this mode too, at other rates.
    let feed = open_feed(&camera);
    write(&feed, &numbered(0));
    assert_eq!(camera.video().format().size, TINY);
    assert_eq!(shown_modes(&rig).1, before);
}

#[test]
fn a_long_table_that_was_changed_by_hand_is_shown_as_it_is() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let path = rig.file("it.toml", format!("version = 1\n{}", long_table()));
    rig.add("cam", &format!("--follow --from {path}"));
    for (attribute, text) in [("enable", "0"), ("modes", "+GREY 64x48 5"), ("enable", "1")] {
        fs::write(format!("{CONFIGFS}/cam/{attribute}"), text).unwrap();
    }

    let added = "\n[[modes]]\nformats = [\"GREY\"]\nsizes = [\"64x48\"]\nrates = [5]\n";
    assert_eq!(shown_modes(&rig).0, long_table() + added);
}

#[test]
fn unlabelled_footage_is_taken_to_have_the_encoding() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = rig.add("cam", "--encoding bt709 --format RGB3 --size 128x96");

    let feed = camera.feed();
    let mut format = set_format(&feed, YUYV, SMALL);
    format.colorimetry.ycbcr_enc = V4L2_YCBCR_ENC_709;
    write(&feed, &Chart::draw(&format));
    Chart::fed_in(&format).check(&camera.video().capture());
}
