// SPDX-License-Identifier: GPL-2.0

//! The manual's recipe for a camera in CI, exactly as it is written there.

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};

use tempfile::{tempdir, TempDir};

use crate::{checkout, expect_status, text};

const DIRECTORY: &str = "Documentation/admin-guide/media";
const EXAMPLE: [&str; 2] = ["requirements.txt", "test_camera.py"];

/// The clip's frames are plain grey, each so much lighter than the last that none can pass for
/// another.
const FRAMES: usize = 12;
const DARKEST: usize = 20;
const STEP: usize = 18;

/// The literal blocks of the section, each as a list of lines.
fn blocks() -> Vec<Vec<String>> {
    let page = checkout().root().join(DIRECTORY).join("rcam-feed.rst");
    let page = fs::read_to_string(page).unwrap();
    let (_, rest) = page.split_once("A camera in CI\n--------------\n").unwrap();
    let section = rest.split("\n---").next().unwrap();

    let blocks = section.split("::\n\n").skip(1).map(|rest| {
        let lines = rest.lines().map_while(|line| line.strip_prefix("  "));
        lines.map(String::from).collect()
    });
    blocks.collect()
}

/// A user's project: the example, a clip, and rcam's checkout.
fn project() -> TempDir {
    let (checkout, project) = (checkout(), tempdir().unwrap());
    let example = checkout.root().join(DIRECTORY).join("rcam-ci");
    for file in EXAMPLE {
        fs::copy(example.join(file), project.path().join(file)).unwrap();
    }
    symlink(checkout.root(), project.path().join("rcam")).unwrap();

    let source = format!("color=s=320x240:r=30,geq=lum={DARKEST}+{STEP}*N:cb=128:cr=128");
    let mut ffmpeg = checkout.enter();
    ffmpeg.args(["ffmpeg", "-f", "lavfi", "-i", &source]);
    ffmpeg.args(["-frames:v", &FRAMES.to_string(), "-crf", "1"]);
    ffmpeg.args(["-movflags", "empty_moov", "-f", "mp4", "-"]);
    let clip = File::create(project.path().join("clip.mp4")).unwrap();
    expect_status(0, ffmpeg.stdout(clip));
    project
}

fn shell(project: &TempDir, script: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-ec", script]);
    shell.current_dir(project).stdin(Stdio::null());
    shell
}

#[test]
fn it_is_three_lines_at_most_and_its_pytest_example_passes() {
    let [installed, in_a_guest] = &blocks()[..] else {
        panic!("the section has the recipe twice: {:?}", blocks());
    };
    assert!(in_a_guest.len() <= 3, "{in_a_guest:?}");
    let script = in_a_guest.join("\n");
    // So this runs the recipe for an installed rcam too.
    assert!(script.ends_with(&format!(" {}", installed.join("\n"))));

    let output = shell(&project(), &script).output().unwrap();
    let said = text(&[output.stdout, output.stderr].concat());
    assert!(output.status.success(), "{said}");
    assert!(said.contains(" 1 passed in "), "{said}");
}

/// ffmpeg reads one frame ahead, and waits for that before it ends.
#[test]
fn an_ffmpeg_that_reads_exactly_the_fed_frames_ends_by_itself() {
    let script = format!(
        "rcam/tools/vm --share . -- rcamctl run --play clip.mp4 -- sh -c \
         'ffmpeg -f v4l2 -i $RCAM_DEVICE -frames:v {FRAMES} -fps_mode passthrough \
         -vf extractplanes=y,crop=1:1 -f rawvideo -'"
    );
    let levels = expect_status(0, &mut shell(&project(), &script)).stdout;

    let nearest_frame = |&level: &u8| (usize::from(level) + STEP / 2 - DARKEST) / STEP;
    let frames = Vec::from_iter(levels.iter().map(nearest_frame));
    assert_eq!(frames, Vec::from_iter(0..FRAMES), "{levels:?}");
}
