// SPDX-License-Identifier: GPL-2.0

//! Which controls a camera has, with which ranges, and on which node.

use rcam_tests::{
    system::{Camera, Item, Vm, WEBCAM},
    uapi::*,
    v4l2::Node,
    Errno,
};

fn ids(node: &Node) -> Vec<u32> {
    node.controls().iter().map(|control| control.id).collect()
}

#[test]
fn a_camera_has_the_controls_and_ranges_of_its_table() {
    let vm = Vm::enter();
    let table = "controls=zoom_absolute min=-10 max=50 step=20 default=10; Gain
        auto_exposure min=1 max=3 skip=4 default=1";
    let camera = Camera::new(&vm, &[table, "hidden_controls=all"]);
    let video = camera.video();

    let ranges = video
        .controls()
        .into_iter()
        .map(|it| (it.id, it.minimum, it.maximum, it.step, it.default_value));
    assert_eq!(
        Vec::from_iter(ranges),
        [
            (V4L2_CID_GAIN, 0, 255, 1, 0),
            (V4L2_CID_EXPOSURE_AUTO, 1, 3, 1, 1),
            (V4L2_CID_ZOOM_ABSOLUTE, -10, 50, 20, 10),
        ]
    );
    assert_eq!(video.set_control(V4L2_CID_ZOOM_ABSOLUTE, 33), Ok(30));
    assert_eq!(
        video.set_control(V4L2_CID_EXPOSURE_AUTO, 2),
        Err(Errno::EINVAL)
    );
    assert_eq!(video.set_control(V4L2_CID_EXPOSURE_AUTO, 3), Ok(3));
}

#[test]
fn hidden_controls_stay_on_the_sensors_node() {
    let vm = Vm::enter();
    let witnesses = [V4L2_CID_VBLANK, RCAM_CID_SIM_STALL];
    for (hidden, shown) in [
        ("none", [true, true]),
        ("sensor", [false, true]),
        ("faults", [true, false]),
        ("all", [false, false]),
    ] {
        let camera = Camera::new(
            &vm,
            &["controls=none", &format!("hidden_controls={hidden}")],
        );
        let (video, sensor) = (ids(&camera.video()), ids(&camera.sensor()));
        assert_eq!(witnesses.map(|id| video.contains(&id)), shown, "{hidden}");
        assert!(witnesses.iter().all(|id| sensor.contains(id)));
        assert_eq!(video.is_empty(), hidden == "all");
    }

    let camera = Camera::new(&vm, &["controls=none", WEBCAM, "rotation=90"]);
    assert_eq!(ids(&camera.video()), [V4L2_CID_CAMERA_SENSOR_ROTATION]);
}

#[test]
fn an_automatic_control_makes_its_partner_inactive() {
    let vm = Vm::enter();
    let table = "controls=auto_exposure skip=0; exposure_time_absolute; gain_automatic; gain
        white_balance_automatic; white_balance_temperature
        focus_automatic_continuous; focus_absolute";
    let camera = Camera::new(&vm, &[table]);
    let video = camera.video();
    let is_active = |id| video.query_control(id).unwrap().flags & V4L2_CTRL_FLAG_INACTIVE == 0;

    for (mode, partner, active) in [
        (
            V4L2_CID_EXPOSURE_AUTO,
            V4L2_CID_EXPOSURE_ABSOLUTE,
            &[false, true, true, false][..],
        ),
        (V4L2_CID_AUTOGAIN, V4L2_CID_GAIN, &[true, false]),
        (
            V4L2_CID_AUTO_WHITE_BALANCE,
            V4L2_CID_WHITE_BALANCE_TEMPERATURE,
            &[true, false],
        ),
        (V4L2_CID_FOCUS_AUTO, V4L2_CID_FOCUS_ABSOLUTE, &[true, false]),
    ] {
        assert!(!is_active(partner));
        for (value, &active) in (0..).zip(active) {
            video.set_control(mode, value).unwrap();
            assert_eq!(is_active(partner), active, "{mode:#x} at {value}");
        }
    }
}

#[test]
fn the_widest_ranges_overflow_nothing() {
    let vm = Vm::enter();
    let names =
        "brightness contrast saturation hue gamma gain white_balance_temperature sharpness \
        backlight_compensation exposure_time_absolute pan_absolute tilt_absolute focus_absolute \
        zoom_absolute";
    for default in [i32::MIN, 1, i32::MAX] {
        let line = |name| {
            format!(
                "{name} min={} max={} step=1 default={default};",
                i32::MIN,
                i32::MAX
            )
        };
        let table = format!("controls={}", String::from_iter(names.split(' ').map(line)));
        let camera = Camera::new(&vm, &[&table, "hidden_controls=all", "modes=YUYV 64x48 60"]);
        let video = camera.video();

        for value in [i32::MIN, i32::MAX] {
            for id in ids(&video) {
                video.set_control(id, value).unwrap();
            }
            assert_eq!(video.capture().strip(), 0);
        }
    }
}

#[test]
fn a_wrong_table_is_refused_with_its_line_and_changes_nothing() {
    let vm = Vm::enter();
    let item = Item::new(&vm);
    item.write(
        "controls",
        "gain max=9; horizontal_flip neutral=1; power_line_frequency",
    )
    .unwrap();
    let shown = "gain min=0 max=9 step=1 default=0\nhorizontal_flip default=0 neutral=1\n\
        power_line_frequency min=0 max=2 default=1 skip=0\n";

    for (text, complaint) in [
        ("gain\niris", r#"line 2: "iris" is no control"#),
        ("gain; gain", r#"line 2: "gain" comes twice"#),
        ("gain skip=1", r#"line 1: "skip" is no key"#),
        (
            "gain max=2147483648",
            r#"line 1: "max=2147483648" has no number"#,
        ),
        ("gain min=1", "has its default outside its range"),
        (
            "vertical_flip default=2",
            "has its default outside its range",
        ),
        ("gain step=0", "has a step below 1"),
        ("gain step=2 default=3", "has its default between two steps"),
        ("auto_exposure max=4", "has only the items 0 to 3"),
        ("auto_exposure skip=-1", "has only the items 0 to 3"),
        ("auto_exposure default=2", "skips its default"),
        ("gain neutral=256", "cannot have its neutral value"),
        ("gain step=2 neutral=3", "cannot have its neutral value"),
        ("auto_exposure neutral=2", "cannot have its neutral value"),
        ("auto_exposure neutral=99", "cannot have its neutral value"),
    ] {
        assert_eq!(item.write("controls", text), Err(Errno::EINVAL), "{text}");
        vm.expect_log(&["controls: ", complaint]);
        vm.expect_log(&["controls must be"]);
        assert_eq!(item.read("controls"), shown);
    }
}
