// SPDX-License-Identifier: GPL-2.0

//! The signals that would end rcamctl, other than the interrupts in `run`.

use super::rig::*;
use nix::libc::*;
use rcam_tests::system::{wait_for, Program, Vm};
use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, Command, Stdio},
};

/// The signals that end a process by default, and that rcamctl can survive.
fn fatal_signals() -> [i32; 20] {
    [
        SIGHUP,
        SIGINT,
        SIGQUIT,
        SIGTRAP,
        SIGABRT,
        SIGBUS,
        SIGUSR1,
        SIGUSR2,
        SIGALRM,
        SIGTERM,
        SIGSTKFLT,
        SIGXCPU,
        SIGXFSZ,
        SIGVTALRM,
        SIGPROF,
        SIGIO,
        SIGPWR,
        SIGSYS,
        SIGRTMIN(),
        SIGRTMAX(),
    ]
}

/// Sends a signal by its number, since nix has no real-time ones.
fn kill(vm: &Vm, child: &Child, signal: i32) {
    let script = format!("kill -{signal} {}", child.id());
    Program::new(vm, "sh").arg("-c").arg(script).run();
}

/// Starts `script` under `rcamctl run`, after `preamble` has set the signals up for rcamctl.
/// Returns once the script has printed a line.
fn start(preamble: &str, script: &str) -> Child {
    let mut shell = Command::new("sh");
    let line = format!(r#"ulimit -c 0; {preamble} rcamctl run --size 64x48 -- sh -c "$0""#);
    shell.args(["-c", &line, script]);
    let mut child = (shell.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()).unwrap();
    let mut output = BufReader::new(child.stdout.as_mut().unwrap());
    assert_ne!(output.read_line(&mut String::new()).unwrap(), 0);
    child
}

fn status_of(mut child: Child) -> Option<i32> {
    wait_for("rcamctl to end", || child.try_wait().unwrap()).code()
}

#[test]
fn each_reaches_the_command_of_run_and_leaves_no_camera() {
    let vm = Vm::enter();
    let _rig = Rig::new(&vm);
    for signal in fatal_signals() {
        let child = start("exec env --default-signal", "echo; read line");
        kill(&vm, &child, signal);
        assert_eq!(status_of(child), Some(128 + signal), "signal {signal}");
        check_cameras(&[]);
    }
}

#[test]
fn one_that_was_ignored_stays_ignored_for_the_command_too() {
    let vm = Vm::enter();
    let _rig = Rig::new(&vm);
    // The sleep outlasts the time for which an interrupted command keeps its camera.
    let script = r#"echo; read line; kill -HUP $$; sleep 3; test -c "$RCAM_DEVICE" && exit 42"#;
    let mut child = start("exec nohup", script);
    kill(&vm, &child, SIGHUP);
    _ = child.stdin.as_mut().unwrap().write_all(b"\n");
    assert_eq!(status_of(child), Some(42));
}

#[test]
fn a_command_that_handles_a_user_signal_keeps_its_camera() {
    let vm = Vm::enter();
    let _rig = Rig::new(&vm);
    let script = r#"trap 'sleep 3; test -c "$RCAM_DEVICE" && exit 42; exit 1' USR1
        echo; while :; do sleep 0.1; kill -0 $PPID || exit; done"#;
    let child = start("exec", script);
    kill(&vm, &child, SIGUSR1);
    assert_eq!(status_of(child), Some(42));
}

#[test]
fn add_leaves_no_camera() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    // `add --idle` runs ffprobe once the camera exists. This one sends the signal on its way.
    let script = "#!/bin/sh\nkill -$SIGNAL $PPID\nPATH=${PATH#*:} exec ffprobe \"$@\"";
    Program::new(&vm, "chmod")
        .arg("+x")
        .arg(rig.file("ffprobe", script))
        .run();
    let path = format!(
        "{}:{}",
        rig.scratch.join("").display(),
        std::env::var("PATH").unwrap()
    );
    let (image, _) = rig.chart("away.ppm", crate::feed::rig::SMALL);

    for signal in [SIGUSR1, SIGRTMIN()] {
        let mut add = rig.rcamctl("add cam --idle");
        add.arg(&image)
            .env("PATH", &path)
            .env("SIGNAL", signal.to_string());
        let said = add.try_run().unwrap_err();
        check_cameras(&[]);
        assert!(said.contains("interrupted"), "{said}");
    }
}
