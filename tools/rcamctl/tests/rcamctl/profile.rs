// SPDX-License-Identifier: GPL-2.0

//! Profiles as TOML.

use rcamctl::profile::Profile;

use crate::random::{self, for_all};
use crate::{mangle, read, try_read};

#[test]
fn a_profile_is_read_as_it_was_printed() {
    for_all(200, |rng| {
        let profile = random::profile(rng);
        let ending = random::pick(rng, &["\n", "\r\n", " # a comment\n\n  "]);
        let text = profile.to_string().replace('\n', ending);
        assert_eq!(
            read(mangle::encode(rng, &text)),
            (profile, vec![]),
            "{text}"
        );
    });
}

#[test]
fn damage_gives_a_valid_profile_or_an_error_with_a_remedy() {
    for_all(500, |rng| {
        let text = random::profile(rng).to_string();
        match try_read(mangle::damage(rng, &text)) {
            Ok((profile, _)) => assert_eq!(read(profile.to_string()).0, profile),
            Err(message) => assert!(message.contains("; "), "{message}"),
        }
    });
}

#[test]
fn the_version_alone_is_the_webcam() {
    assert_eq!(read("version = 1").0, Profile::default());
}

#[test]
fn a_table_of_modes_is_a_product_with_exact_rates() {
    let (profile, _) = read(
        "version = 1\n[[modes]]\nformats = ['yuyv', 'Y16']\nsizes = ['64x48', '32x32']\n\
         rates = [30, 29.97, '30000/1001']",
    );
    let modes = Vec::from_iter(profile.modes.unwrap().iter().map(|mode| {
        let rates = Vec::from_iter(mode.rates.iter().map(|rate| rate.fraction()));
        assert_eq!(rates, ["30/1", "2997/100", "30000/1001"]);
        format!("{} {}", mode.format.fourcc, mode.size)
    }));
    assert_eq!(
        modes,
        ["YUYV 64x48", "YUYV 32x32", "Y16 64x48", "Y16 32x32"]
    );
}

#[test]
fn the_manuals_example_is_valid() {
    let manual = include_str!("../../../../Documentation/admin-guide/media/rcamctl.rst");
    let example = &manual[manual.find("  version = 1").unwrap()..];
    let lines = example.lines();
    let lines = Vec::from_iter(lines.take_while(|it| it.is_empty() || it.starts_with(' ')));
    assert!(read(lines.join("\n")).0.controls.is_some());
}

#[test]
fn the_version_is_checked_before_the_keys() {
    let error = |text| try_read(text).unwrap_err();
    assert!(error("version = 2\nnovelty = true").contains("update rcamctl"));
    assert!(error("card = 'x'").contains("version = 1"));
}

#[test]
fn a_mistake_is_located() {
    let modes = |format, size, rates| {
        format!("[[modes]]\nformats = ['{format}']\nsizes = ['{size}']\nrates = [{rates}]")
    };
    let control = |line| format!("[controls]\n{line}");
    for (text, words) in [
        ("colour = 1".into(), "line 2: unknown field `colour`"),
        ("\nnode = 256".into(), "line 3"),
        ("card = ''".into(), "line 2: V4L2 cannot give the name"),
        ("hold_ms = -1".into(), "line 2: \"-1\" is no hold time"),
        ("feed = false\nlossless = true".into(), "without a feed"),
        ("feed = false\nfollow = true".into(), "without a feed"),
        ("share = 'a'\nidle = 'b.png'".into(), "shares a feed"),
        ("share = 'a/b'".into(), "line 2: \"a/b\" cannot name"),
        ("encoding = 'pal'".into(), "line 2: unknown variant"),
        (modes("ABCD", "64x48", "30"), "line 3: rcam has no format"),
        (modes("YUYV", "64", "30"), "line 4: \"64\" is no size"),
        (
            modes("YUYV", "64x48", "0"),
            "line 5: \"0\" is no frame rate",
        ),
        (modes("YUYV", "65x48", "30"), "[[modes]] number 1"),
        (modes("YUYV", "64x48", "30, '60/2'"), "the rate 30 twice"),
        (control("iris = {}"), "line 3: rcam has no control"),
        (control("gain = { min = 2, max = 1 }"), "min of gain"),
        (
            control("gain = { min = 0, step = 2, value = 1 }"),
            "1 as value",
        ),
        (control("gain = { max = 5, neutral = 6 }"), "6 as neutral"),
        (control("vertical_flip = { max = 1 }"), "cannot have max"),
        (control("auto_exposure = { items = [4] }"), "use 0 to 3"),
    ] {
        let error = try_read(format!("version = 1\n{text}")).unwrap_err();
        assert!(error.contains(words), "no {words:?} in {error:?}");
    }
}
