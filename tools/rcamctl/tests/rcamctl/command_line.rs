// SPDX-License-Identifier: GPL-2.0

//! The program, with the two subcommands that never touch a camera.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Output};

use rcamctl::name::Name;

fn rcamctl(subcommand: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rcamctl"));
    let listings = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/listings");
    command.stdin(File::open(listings.join("former.txt")).unwrap());
    command.current_dir(listings).arg(subcommand);
    command
}

/// Returns the output of `rcamctl profile`, or its error output if it fails.
fn profile(options: &str) -> Result<String, String> {
    let mut command = rcamctl("profile");
    let output: Output = command.args(options.split(' ')).output().unwrap();
    match output.status.success() {
        true => Ok(String::from_utf8(output.stdout).unwrap()),
        false => Err(String::from_utf8(output.stderr).unwrap()),
    }
}

#[test]
fn standard_input_is_read_like_a_file() {
    assert_eq!(
        profile("--from -").unwrap(),
        profile("--from former.txt").unwrap()
    );
}

#[test]
fn options_override_the_source_and_leave_the_rest() {
    let text = profile("--from present.txt --card Mine --format nv12,YUYV --rate 7.5").unwrap();
    let expected = "[[modes]]\nformats = [\"NV12\"]\nsizes = [\"424x240\"]\nrates = [7.5]\n\n\
        [[modes]]\nformats = [\"YUYV\"]\nsizes = [\"320x240\", \"1920x1080\", \"160x90\"]\n\
        rates = [7.5]\n\n[controls]\nbrightness";
    assert!(
        text.contains(expected) && text.contains("\"Mine\""),
        "{text}"
    );
    assert!(!text.contains("MJPG"));
}

#[test]
fn an_idle_image_is_beside_its_profile_and_goes_with_the_feed() {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let path = directory.join("rcamctl-idle.toml");
    let keys = "version = 1\nfollow = true\nencoding = 'auto'\nidle = 'away.png'";
    fs::write(&path, keys).unwrap();
    let with = |options: &str| {
        let text = profile(&format!("--from {}{options}", path.display())).unwrap();
        text[text.find("feed =").unwrap()..].to_owned()
    };

    assert!(with("").contains(directory.join("away.png").to_str().unwrap()));
    let sharer = "feed = true\nshare = \"desk\"\nfollow = true\n";
    assert_eq!(with(" --share desk"), sharer);
    assert_eq!(with(" --no-feed"), "feed = false\n");
}

#[test]
fn errors_name_the_remedy_and_no_error_number() {
    for (options, words) in [
        (
            "--from missing",
            "missing: cannot open it: no such file or directory; check",
        ),
        ("--from .", "name a file"),
        ("--from /dev/zero", "too long"),
        (
            "--format YUYV --size 65x48",
            "change --format, --size or --rate",
        ),
        ("--format ABCD", "choose among YUYV"),
        ("--node 3 --feed-node 3", "different numbers"),
        ("--share desk --lossless", "cannot be used with"),
    ] {
        let error = profile(options).unwrap_err();
        assert!(
            error.contains(words) && !error.contains("os error"),
            "{error}"
        );
    }
}

#[test]
fn a_name_is_one_entry_of_a_directory() {
    let long = "x".repeat(129);
    for name in ["", ".", "..", "../x", "a/b", "/", "a\nb", "a\0", &long] {
        assert!(name.parse::<Name>().is_err(), "{name:?}");
    }
    for name in ["door", "a b", "$(x);`y`", "-r", "a..b", "caméra"] {
        let path = name.parse::<Name>().unwrap().within("/top");
        assert_eq!(path.parent(), Some(Path::new("/top")));
        assert_eq!(path.file_name().unwrap(), name);
    }
}

#[test]
fn the_manual_page_and_the_completions_know_the_options() {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("rcamctl-generated");
    _ = fs::remove_dir_all(&directory);
    let status = rcamctl("generate").arg(&directory).status().unwrap();
    assert!(status.success());
    for file in ["rcamctl.1", "rcamctl.bash", "_rcamctl", "rcamctl.fish"] {
        let text = fs::read_to_string(directory.join(file)).unwrap();
        assert!(text.contains("lossless") && text.contains("json"), "{file}");
    }
}
