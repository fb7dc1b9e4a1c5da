// SPDX-License-Identifier: GPL-2.0

//! Particular pastes, and what is said about them.

use crate::{read, try_read, ALL, FORMER, PRESENT};

const ONE_MODE: &str = "[0]: 'YUYV'\nSize: Discrete 64x48\nInterval: Discrete 0.1s (10.000 fps)\n";
const ONE_CONTROL: &str = "hue (int) : min=0 max=9 step=1 default=0 value=0\n";

/// Checks that the profile has each of `parts`, and that there is one warning with each of `words`
/// and no other.
#[track_caller]
fn check(paste: &str, parts: &[&str], words: &[&str]) {
    let (profile, warnings) = read(paste);
    let profile = profile.to_string();
    for part in parts {
        assert!(profile.contains(part), "no {part:?} in\n{profile}");
    }
    assert_eq!(warnings.len(), words.len(), "{warnings:#?}");
    for (warning, words) in warnings.iter().zip(words) {
        assert!(warning.contains(words), "no {words:?} in {warning:?}");
    }
}

#[track_caller]
fn check_modes(lines: &str, parts: &[&str], words: &[&str]) {
    check(&format!("{lines}\n{ONE_CONTROL}"), parts, words);
}

#[track_caller]
fn check_control(lines: &str, part: &str, words: &[&str]) {
    check(&format!("{ONE_MODE}{lines}"), &[part], words);
}

#[test]
fn the_present_form() {
    let parts = [
        "card = \"Lectern Cam: Lectern Cam\"",
        "[\"MJPG\"]\nsizes = [\"320x240\"]\nrates = [60, \"30000/1001\", 15]",
        "[\"YUYV\"]\nsizes = [\"1920x1080\"]\nrates = [\"10/3\"]",
        "rates = [24, 12.5]",
        "brightness = { min = -100, max = 100, step = 2, default = 10, neutral = -20 }",
        "auto_exposure = { min = 0, max = 3, default = 0, items = [0, 1] }",
    ];
    check(PRESENT, &parts, &["uvcvideo", ": Z16", ": privacy"]);
}

#[test]
fn the_former_form_and_names() {
    let parts = [
        "[\"YUYV\"]\nsizes = [\"352x288\"]\nrates = [25, 12.5]",
        "white_balance_automatic = { default = 1 }",
        "auto_exposure = { min = 0, max = 3, default = 3, neutral = 1, items = [1, 3] }",
        "exposure_time_absolute = { min = 5, max = 2500, step = 1, default = 333, neutral = 80 }",
        "exposure_dynamic_framerate = { default = 0 }",
        "focus_automatic_continuous = { default = 1 }",
    ];
    check(FORMER, &parts, &["exposure_auto is not listed with all"]);
}

#[test]
fn the_current_mode_stands_in_only_for_a_missing_table() {
    let current = "[\"MJPG\"]\nsizes = [\"1280x720\"]\nrates = [25]";
    let words = ["only the current mode", "not copied: 4-15, ", "uvcvideo"];
    check(ALL, &["Porch Camera", current, "sharpness"], &words);

    let words = ["was set to MJPG 1280x720", "not copied", "uvcvideo"];
    let only_mode = "true\n\n[[modes]]\nformats = [\"YUYV\"]";
    check(&format!("{ALL}{ONE_MODE}"), &[only_mode], &words);
}

#[test]
fn a_missing_half_comes_from_the_preset() {
    check(ONE_MODE, &["64x48"], &["no controls are listed"]);
    check(ONE_CONTROL, &["hue"], &["no formats are listed"]);
}

#[test]
fn a_name_is_taken_from_the_list_of_devices_and_is_shortened_between_characters() {
    let name = "é".repeat(16);
    let paste = format!("{name} (usb-0000:00:14.0-1):\n\t/dev/video0\n{ONE_MODE}");
    check_modes(&paste, &[&format!("\"{}\"", "é".repeat(15))], &["--card"]);
}

#[test]
fn ranges_are_sampled() {
    check_modes(
        "[0]: 'YU12'\nSize: Stepwise 32x32 - 704x576 with step 16/16\n\
         Interval: Continuous 0.025s - 0.100s (10.000-40.000 fps)",
        &["[\"640x480\", \"320x240\", \"704x576\"]\nrates = [40, 30, 25, 15, 10]"],
        &["range of sizes", "range of rates"],
    );
    check_modes(
        "[0]: 'GREY'\nSize: Continuous 1000x1000 - 16384x16384",
        &["[\"1920x1080\", \"3840x2160\"]\nrates = [30]"],
        &["range of sizes", "no rates are listed"],
    );
}

#[test]
fn each_mode_that_is_left_out_is_named() {
    let rate = "Interval: Discrete 0.1s (10.000 fps)";
    for (lines, words) in [
        (format!("Size: Discrete 65x48\n{rate}"), "65x48 is not a"),
        (format!("Size: Discrete 16x16\n{rate}"), "16x16 is not"),
        (format!("Size: Discrete 64x48\n{rate}"), "64x48 comes twice"),
        ("Size: Discrete 1280x72".into(), "1280x72 has no rates"),
        (rate.into(), "at 10 frames a second comes twice"),
        (rate.replace("10.", "2000."), "at 2000 frames"),
        ("[1]: 'MJPG'".into(), "MJPG has no sizes"),
        ("[1]: 'Y16 -BE'".into(), ": Y16-BE"),
        (ONE_MODE.into(), "YUYV is listed more than once"),
    ] {
        let only_mode = "sizes = [\"64x48\"]\nrates = [10]\n\n[controls]";
        check_modes(&format!("{ONE_MODE}{lines}"), &[only_mode], &[words]);
    }
}

#[test]
fn modes_that_only_a_producer_can_fill_are_kept_with_a_warning() {
    for fourcc in ["H264", "HEVC"] {
        let lines = format!("{ONE_MODE}{}", ONE_MODE.replace("YUYV", fourcc));
        let mode = format!("[\"{fourcc}\"]\nsizes = [\"64x48\"]");
        check_modes(&lines, &[&mode], &[&format!("{fourcc} modes are silent")]);
    }
}

#[test]
fn what_follows_a_damaged_line_does_not_join_the_entry_before_it() {
    let rest = "Size: Discrete 128x96\nInterval: Discrete 0.2s (5.000 fps)";
    let only_mode = ["sizes = [\"64x48\"]\nrates = [10]\n\n[controls]"];
    let paste = format!("{ONE_MODE}[1]: 'MJ\n{rest}");
    check_modes(&paste, &only_mode, &["line 4", "line 5", "line 6"]);
    let paste = format!("{ONE_MODE}{}", rest.replace("x96", "x"));
    check_modes(&paste, &only_mode, &["line 4", "line 5"]);
}

#[test]
fn impossible_numbers_of_a_control_are_mended() {
    for (keys, part, words) in [
        ("step=1 default=-8193 value=40", "default = 40 }", "-8193"),
        (
            "step=10 default=35 value=30",
            "default = 30 }",
            "default 35",
        ),
        ("step=0 default=5 value=5", "step = 1,", "step 0"),
        ("step=1 default=5 value=101", "default = 5 }", "value 101"),
        ("step=1 default=1", "default = 1 }", "cut off"),
    ] {
        check_control(
            &format!("gain (int) : min=0 max=100 {keys}"),
            part,
            &[words],
        );
    }
}

#[test]
fn flags_and_types_that_differ_are_named() {
    let gain = "gain (int) : min=0 max=9 step=1 default=0 value=0";
    check_control(&format!("{gain} flags=slider, has-min-max"), "gain", &[]);
    let volatile = gain.replace("value=0", "value=4 flags=volatile");
    check_control(&volatile, "neutral = 4", &["volatile"]);
    check_control(&format!("{gain} flags=read-only"), "gain", &["read-only"]);
    check_control(&format!("{gain} flags=inactive"), "gain", &["be active"]);
    check_control(
        "backlight_compensation (bool) : default=1 value=1",
        "{ min = 0, max = 1, step = 1, default = 1 }",
        &["becomes an integer"],
    );
    check_control(
        "region_of_interest_rectangle 0x00981ae1 (rect) : value=(0,0)/640x480 flags=has-payload\n\
         led1_mode 0x0a046d05 (menu) : min=0 max=3 default=0 value=3\n0: Off",
        "[controls]\n",
        &[": region_of_interest_rectangle, led1_mode"],
    );
}

#[test]
fn a_menu_that_is_cut_off_keeps_its_default() {
    let menu = "auto_exposure (menu) : min=0 max=3 default=3 value=3\n1: Manual Mode";
    check_control(menu, "items = [1, 3]", &["not listed with all its items"]);
}

#[test]
fn a_text_without_a_usable_camera_is_an_error() {
    let depth = ONE_MODE.replace("YUYV", "Z16 ");
    for text in ["", "It does not work.", "[0]: 'YUYV' (YUYV 4:2:2)", &depth] {
        assert!(try_read(text).unwrap_err().contains("--list-formats-ext"));
    }
}

#[test]
fn another_encoding_is_refused_with_its_line() {
    let latin = [ONE_MODE.as_bytes(), b"Card type : Haust\xfcr\n"].concat();
    let unmarked = Vec::from_iter(ONE_MODE.encode_utf16().flat_map(u16::to_le_bytes));
    for (bytes, line) in [(latin, 4), (unmarked, 1)] {
        let expected = format!("line {line} is not text in UTF-8; save the file as UTF-8");
        assert_eq!(try_read(bytes).err(), Some(expected));
    }
}
