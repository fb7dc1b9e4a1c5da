// SPDX-License-Identifier: GPL-2.0

//! VLC, with no options for its source.

use crate::{
    background::{command, Background},
    footage::CAMERA,
    preset::Preset,
};
use rcam_tests::{
    system::{Scratch, Vm},
    v4l2::Size,
};
use std::{
    fs::{self, Permissions},
    io::{BufRead, BufReader},
    os::unix::{fs::PermissionsExt, process::CommandExt},
    path::Path,
};

/// VLC refuses to run as root.
const NOBODY: u32 = 65534;

/// The size of the frames in a YUV4MPEG2 file, once its first frame has begun.
fn size_in(recording: &Path) -> Option<Size> {
    let mut lines = BufReader::new(fs::File::open(recording).ok()?).lines();
    let header = lines.next()?.ok()?;
    lines.next()?.ok().filter(|line| line == "FRAME")?;
    let field = |letter| {
        header
            .split(' ')
            .find_map(|it| it.strip_prefix(letter)?.parse().ok())
    };
    Some(Size::new(field('W')?, field('H')?))
}

#[test]
fn it_gets_at_most_1080p30_from_the_preset() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let preset = Preset::load(&vm);
    for path in [Path::new(CAMERA), &scratch.join("")] {
        fs::set_permissions(path, Permissions::from_mode(0o777)).unwrap();
    }

    // A file stands in for the window. On an emulated processor every frame is late.
    let recording = scratch.join("screen.y4m");
    let mut vlc = command(&format!(
        "vlc --intf=dummy --no-dbus --no-audio --no-drop-late-frames --no-skip-frames \
         --vout=yuv --yuv-yuv4mpeg2 --yuv-file={} v4l2://",
        recording.display()
    ));
    vlc.uid(NOBODY).gid(NOBODY).env("HOME", scratch.join(""));
    let mut vlc = Background::start(&scratch, &mut vlc);
    preset.check_mode(vlc.wait_for("a frame", || size_in(&recording)));
}
