// SPDX-License-Identifier: GPL-2.0

//! Adding, listing, resetting, loading and removing cameras, and their links.

use super::rig::*;
use crate::{common::*, feed::rig::*};
use rcam_tests::{
    image::Picture,
    system::{wait_for, Module, Program, Vm},
    uapi::*,
    v4l2::Video,
};
use std::{
    fs,
    io::Read,
    os::unix::process::CommandExt,
    path::Path,
    process::{Command, Stdio},
};

#[test]
fn add_loads_the_module_and_makes_a_webcam() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    Module::unload(&vm, Module::SIMULATOR).unwrap();
    assert_eq!(rig.rcamctl("list --json").run(), "[]\n");

    let printed = rig.rcamctl("add desk").run();
    let camera = rig.camera("desk");
    let [video, feed, sensor] = [
        camera.video_path(),
        camera.feed_path(),
        camera.sensor_path(),
    ]
    .map(|path| path.unwrap().display().to_string());
    assert_eq!(printed, format!("{video}\n{feed}\n"));
    assert_eq!(video, "/dev/video0", "the module has a camera of its own");
    assert_eq!(follow("desk"), camera.video_path());
    assert_eq!(listed(&open("desk").formats(0, 0)).len(), 2);
    Picture::DEFAULT.check(&open("desk").capture());

    let table = rig.rcamctl("list").run();
    let row = Vec::from_iter(table.lines().nth(1).unwrap().split_whitespace());
    assert_eq!(row[..4], ["desk", &video, &feed, &sensor]);
    let json = String::from_iter(rig.rcamctl("list --json").run().lines().map(str::trim));
    let expected = [
        r#"[{"name": "desk","card": "rcam simulated camera","#.into(),
        format!(r#""device": "{video}","feed": "{feed}","sensor": "{sensor}","#),
        format!(r#""link": "{BY_NAME}/desk","lossless": false,"share": null}}]"#),
    ];
    assert_eq!(json, expected.concat());

    rig.rcamctl("remove desk").run();
    assert!(!camera.exists());
    check_cameras(&[]);
    rig.refuse("remove desk", "there is no camera called \"desk\"; make it");
}

#[test]
fn an_add_that_fails_at_any_step_leaves_nothing() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let first = rig.add("first", "--node 30");
    let from = |control: &str| {
        let path = rig.file("it.toml", format!("version = 1\n[controls]\n{control}"));
        format!("add second --from {path}")
    };

    rig.refuse("add first", "already");
    // Only the kernel knows the preset's range, so the reason is the one that it logs.
    rig.refuse(&from("gain = { default = 99999 }"), "outside its range");
    vm.expect_report("controls: line 1", "controls must be");
    rig.refuse("add second --feed-node 30", "/dev/video30 is in use");
    rig.refuse(&from("gain = { value = 99999 }"), "cannot have the value");

    check_cameras(&["first"]);
    assert_eq!(follow("first"), first.video_path());
}

#[test]
fn an_ordinary_user_can_look_and_is_told_what_needs_root() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    rig.add("desk", "");
    let as_nobody = |line| {
        let mut setpriv = Program::new(&vm, "setpriv");
        setpriv.words("--reuid 65534 --regid 65534 --clear-groups rcamctl");
        setpriv.words(line).try_run()
    };

    assert_eq!(
        as_nobody("list --json"),
        rig.rcamctl("list --json").try_run()
    );
    for line in ["add other", "remove desk"] {
        assert!(as_nobody(line).unwrap_err().contains("sudo"));
    }
    check_cameras(&["desk"]);
}

#[test]
fn no_lock_of_an_ordinary_user_holds_root_up() {
    // The script locks all that it can open of the places that rcamctl uses.
    const SCRIPT: &str = r#"
        for path in $(find /sys/kernel/config /dev/rcam /run -readable -type d,f 2>/dev/null); do
            exec {file}<"$path" && flock -n $file
        done
        echo; read line"#;
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    rig.add("first", "");

    let mut user = Command::new("bash");
    user.uid(65534).gid(65534).args(["-c", SCRIPT]);
    let mut user = (user.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()).unwrap();
    user.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();

    for line in ["list", "add second", "remove first"] {
        Program::within(&vm, "30", "rcamctl").words(line).run();
    }
    check_cameras(&["second"]);
    user.wait().unwrap();
}

#[test]
fn names_are_only_text() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    rig.add("first", "");

    for name in ["..", "../rcam_sim/first", "first/", "/tmp/x", "", "a\nb"] {
        for subcommand in ["add", "remove", "reset", "show"] {
            let message = rig.rcamctl(subcommand).arg(name).try_run().unwrap_err();
            assert!(message.contains("cannot name a camera"));
        }
    }
    let name = "-a $(exit 1); `b` \"é\" *";
    rig.rcamctl("add --").arg(name).run();
    check_cameras(&[name, "first"]);
    assert_eq!(follow(name), rig.camera(name).video_path());
    rig.rcamctl("remove --").arg(name).run();
    check_cameras(&["first"]);
}

#[test]
fn a_link_follows_its_camera_through_a_replug() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = rig.add("desk", "--size 64x48");
    let (before, video, sensor) = (follow("desk"), open("desk"), camera.sensor());

    sensor.set_control(RCAM_CID_SIM_REPLUG_DELAY, 100).unwrap();
    sensor.set_control(RCAM_CID_SIM_UNPLUG_AFTER, 1).unwrap();
    // The old node stays open, so the new one gets another number.
    let _queue = video.stream(MIN_BUFFERS);
    let after = wait_for("the link to lead to a new node", || {
        follow("desk").filter(|path| Some(path) != before.as_ref())
    });
    assert_eq!(Some(&after), camera.video_path().as_ref());
    assert_eq!(Video::open(&after).capture().format().size, TINY);
    assert!(rig.rcamctl("list --json").run().contains("by-name/desk"));
}

#[test]
fn a_link_goes_when_its_camera_was_removed_by_hand() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    rig.add("old", "");
    fs::remove_dir(Path::new(CONFIGFS).join("old")).unwrap();

    // This one gets the number that the old link names.
    rig.add("new", "");
    check_cameras(&["new"]);
}

#[test]
fn reset_restores_all_controls_and_drops_kept_frames() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = rig.add("ci", "--lossless --hold forever --size 64x48");
    let sensor = camera.sensor();
    let settings = [
        (V4L2_CID_EXPOSURE_AUTO, 1),
        (V4L2_CID_EXPOSURE_ABSOLUTE, 77),
        (V4L2_CID_BRIGHTNESS, 33),
        (V4L2_CID_TEST_PATTERN, 4),
        (V4L2_CID_VBLANK, 100),
        (RCAM_CID_SIM_DROPPED_FRAMES, 100),
    ];
    let values = || settings.map(|(id, _)| sensor.control(id).unwrap());
    let defaults = values();
    for (id, value) in settings {
        assert_eq!(sensor.set_control(id, value), Ok(value));
    }
    let feed = |numbers: &[u32]| {
        let feed = open_feed(&camera);
        numbers.iter().for_each(|&it| write(&feed, &numbered(it)));
    };
    feed(&[0, 1, 2]);

    rig.rcamctl("reset ci").run();
    assert_eq!(values(), defaults);
    feed(&[7]);
    let queue = camera.video().stream(MIN_BUFFERS);
    assert_eq!(number_of(queue.next_frame().bytes()), Some(7));
}

#[test]
fn load_reports_bad_files_and_makes_the_other_cameras() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    rig.file("any.toml", "version = 1");
    rig.file("bad.toml", "version = 1\nnode = 'x'");
    rig.file("fixed.toml", "version = 1\nnode = 0");
    rig.file("later.toml", "version = 2");
    rig.file("notes.txt", "");
    let load = || rig.rcamctl("load").arg(rig.scratch.join("")).try_run();

    let said = load().unwrap_err();
    for words in ["bad.toml: line 2", "later.toml: ", "notes.txt", "2 of 4"] {
        assert!(said.contains(words), "{words}");
    }
    check_cameras(&["any", "fixed"]);
    assert_eq!(follow("fixed").unwrap(), Path::new("/dev/video0"));

    rig.file("bad.toml", "version = 1");
    rig.file("later.toml", "version = 1");
    assert!(load().unwrap().contains("\"any\" exists already"));
    check_cameras(&["any", "bad", "fixed", "later"]);
}
