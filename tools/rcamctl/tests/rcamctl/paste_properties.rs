// SPDX-License-Identifier: GPL-2.0

//! What holds for the paste of any camera.

use fastrand::Rng;
use rcamctl::profile::{ControlType, Profile};

use crate::random::{self, for_all};
use crate::{mangle, read, try_read, ALL, FORMER, PRESENT};

/// Prints a camera as v4l2-ctl would, in its present form or its former one.
fn listing(rng: &mut Rng, camera: &Profile) -> String {
    let is_present = rng.bool();
    let planes = if camera.mplane { " Multiplanar" } else { "" };
    let mut lines = vec![
        format!("\tCard type        : {}", camera.card.as_ref().unwrap()),
        "ioctl: VIDIOC_ENUM_FMT".into(),
        format!("\tType: Video Capture{planes}"),
    ];

    let modes = Vec::from_iter(camera.modes.as_ref().unwrap().iter());
    for (index, modes) in modes.chunk_by(|a, b| a.format == b.format).enumerate() {
        let fourcc = modes[0].format.fourcc.to_string();
        lines.push(match is_present {
            true => format!("\t[{index}]: '{fourcc:4}' (Some 4:2:2)"),
            false => format!("\tIndex : {index}\n\tPixel Format: '{fourcc:4}'\n\tName : Some"),
        });
        for mode in modes {
            lines.push(format!("\t\tSize: Discrete {}", mode.size));
            for rate in &mode.rates {
                let fraction = rate.fraction();
                let (frames, seconds) = fraction.split_once('/').unwrap();
                let fps = frames.parse::<f64>().unwrap() / seconds.parse::<f64>().unwrap();
                let time = 1.0 / fps;
                lines.push(format!(
                    "\t\t\tInterval: Discrete {time:.3}s ({fps:.3} fps)"
                ));
            }
        }
    }

    let controls = camera.controls.as_ref().unwrap();
    for (name, control) in controls {
        let id = is_present.then(|| format!(" {:#010x}", name.id));
        let kind = match name.kind {
            ControlType::Int => "(int) ",
            ControlType::Bool => "(bool)",
            ControlType::Menu => "(menu)",
        };
        let mut line = format!("{name:>31}{} {kind}   :", id.unwrap_or_default());
        let keys = control.table_keys().filter(|(key, _)| *key != "neutral");
        line.extend(keys.map(|(key, n)| format!(" {key}={n}")));
        line += &format!(" value={}", control.initial().unwrap());
        if name.is_inactive_among(controls) {
            line += " flags=inactive";
        }
        lines.push(line);
        lines.extend((control.items.iter().flatten()).map(|item| format!("\t\t\t\t{item}: Item")));
    }
    lines.join("\n")
}

#[test]
fn a_listing_gives_its_camera_and_warns_only_of_silent_modes() {
    for_all(100, |rng| {
        let camera = random::camera(rng);
        let listing = listing(rng, &camera);
        let (profile, mut warnings) = read(&listing);
        warnings.retain(|warning| !warning.contains("modes are silent"));
        assert_eq!((profile, warnings), (camera, vec![]), "{listing}");
    });
}

#[test]
fn a_paste_gives_the_same_camera_and_warnings_as_the_clean_listing() {
    for_all(100, |rng| {
        let camera = random::camera(rng);
        let made_up = listing(rng, &camera);
        let clean = random::pick(rng, &[PRESENT, FORMER, &made_up, &made_up]);
        let paste = mangle::paste(rng, clean);
        let shown = String::from_utf8_lossy(&paste);
        assert_eq!(read(&paste), read(clean), "{shown}");
    });
}

#[test]
fn a_stray_line_is_reported_by_its_number_and_changes_no_mode() {
    for_all(50, |rng| {
        let camera = random::camera(rng);
        let listing = listing(rng, &camera);
        let mut lines = Vec::from_iter(listing.lines());
        let index = rng.usize(..=lines.len());
        lines.insert(index, "and then it froze");

        let (profile, warnings) = read(lines.join("\n"));
        assert_eq!(profile.modes, camera.modes);
        let start = format!("line {} is not understood", index + 1);
        assert!(warnings[0].starts_with(&start), "{warnings:?}");
    });
}

#[test]
fn a_paste_that_is_cut_off_has_no_mode_that_the_camera_lacks() {
    for_all(200, |rng| {
        let camera = random::camera(rng);
        let listing = listing(rng, &camera);
        // With no rate at all, the listing would count as one that does not show rates.
        let first_rate = listing.find("fps)").unwrap() + "fps)".len();
        let (profile, _) = read(&listing.as_bytes()[..rng.usize(first_rate..listing.len())]);

        let originals = camera.modes.unwrap();
        for (mode, original) in profile.modes.unwrap().iter().zip(originals.iter()) {
            assert_eq!((mode.format, mode.size), (original.format, original.size));
            assert!(original.rates.starts_with(&mode.rates));
        }
    });
}

#[test]
fn damage_gives_a_valid_profile_or_an_error_with_a_remedy() {
    for_all(300, |rng| {
        let clean = random::pick(rng, &[PRESENT, FORMER, ALL]);
        match try_read(mangle::damage(rng, clean)) {
            Ok((profile, _)) => assert_eq!(read(profile.to_string()).0, profile),
            Err(message) => assert!(message.contains("; "), "{message}"),
        }
    });
}
