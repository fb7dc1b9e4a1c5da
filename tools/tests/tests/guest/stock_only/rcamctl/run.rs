// SPDX-License-Identifier: GPL-2.0

//! `rcamctl run`.

use super::{play::*, rig::*};
use crate::feed::rig::number_of;
use nix::{
    sys::signal::{kill, killpg, Signal},
    unistd::Pid,
};
use rcam_tests::system::{wait_for, Vm};
use std::{
    fs,
    io::{BufRead, BufReader},
    os::unix::process::CommandExt,
    process::{Command, Stdio},
};

fn run(options: &[&str], command: &[&str]) -> Command {
    let mut run = Command::new("rcamctl");
    run.arg("run").args(options).arg("--").args(command);
    run
}

#[test]
fn the_command_gets_a_camera_and_gives_its_status() {
    let vm = Vm::enter();
    let _rig = Rig::new(&vm);
    let script = r#"test -c "$RCAM_FEED" &&
        test "$RCAM_DEVICE" -ef "/dev/rcam/by-name/$RCAM_NAME" && exit 42"#;

    for (options, command, status) in [
        (&[][..], &["sh", "-c", script][..], 42),
        (&[], &["sh", "-c", "kill -KILL $$"], 137),
        (&["--name", "mine"], &["rcamctl", "remove", "mine"], 0),
        (&["--play", "/no/such"], &["true"], 125),
        (&[], &["/dev/null"], 126),
        (&[], &["no-such-program"], 127),
    ] {
        let output = run(options, command).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{output:?}");
        check_cameras(&[]);
    }
}

/// Runs a script, calls `interrupt` once that has printed a line, and returns the exit status.
fn interrupted(script: &str, interrupt: impl FnOnce(Pid) -> nix::Result<()>) -> Option<i32> {
    let mut command = run(&["--lossless", "--hold=forever"], &["sh", "-c", script]);
    let mut child = (command.process_group(0).stdout(Stdio::piped()).spawn()).unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    output.read_line(&mut String::new()).unwrap();
    assert_eq!(cameras().len(), 1);

    interrupt(Pid::from_raw(child.id() as i32)).unwrap();
    wait_for("rcamctl to end", || child.try_wait().unwrap());
    check_cameras(&[]);
    child.wait().unwrap().code()
}

#[test]
fn an_interrupt_reaches_the_command_and_the_camera_is_removed() {
    let vm = Vm::enter();
    let _rig = Rig::new(&vm);
    let script = "echo; exec sleep 1000";
    assert_eq!(
        interrupted(script, |it| killpg(it, Signal::SIGINT)),
        Some(130)
    );
    assert_eq!(
        interrupted(script, |it| kill(it, Signal::SIGTERM)),
        Some(143)
    );
}

#[test]
fn a_reader_that_ignores_an_interrupt_is_woken() {
    let vm = Vm::enter();
    let _rig = Rig::new(&vm);
    let script = r#"trap "" TERM; exec <"$RCAM_DEVICE"; echo; cat 2>/dev/null || exit 7"#;
    assert_eq!(interrupted(script, |it| kill(it, Signal::SIGTERM)), Some(7));
}

#[test]
fn an_ffmpeg_that_reads_exactly_the_played_frames_gets_each_once_and_ends() {
    // These are more than the feed has buffers for, so the producer has to wait for the reader.
    const FRAMES: u32 = 40;
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let recording = rig.scratch.join("recording");
    let script = format!(
        r#"ffmpeg -nostdin -v error -f v4l2 -i "$RCAM_DEVICE" -frames:v {FRAMES} \
           -fps_mode passthrough -f rawvideo "$0""#
    );

    let mut rcamctl = rig.rcamctl("run --play");
    rcamctl.arg(rig.file("clip.y4m", clip(FRAMES)));
    rcamctl.words("-- sh -c").arg(script).arg(&recording).run();

    let recording = fs::read(recording).unwrap();
    let numbers = Vec::from_iter(recording.chunks(FRAME_LEN).map(number_of));
    assert_eq!(numbers, Vec::from_iter((0..FRAMES).map(Some)));
    check_cameras(&[]);
}
