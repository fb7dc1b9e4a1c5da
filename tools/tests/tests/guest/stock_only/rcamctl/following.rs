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
