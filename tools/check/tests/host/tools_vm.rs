// SPDX-License-Identifier: GPL-2.0

//! `tools/vm`. The kernel bugs here are real ones, committed by the module in `faults/`.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{ChildStdout, Command, Stdio};
use std::time::Duration;
use std::{process, thread};

use rcam_machine::checkout::INSIDE;
use rustix::process::{kill_process_group, Pid, Signal};
use tempfile::tempdir;

use crate::{checkout, expect_status, text, Background};

/// A mistake in the drivers should not fail these tests too, hence `--no-build`.
fn vm(arguments: &[&str]) -> Command {
    let mut command = checkout().program("tools/vm");
    command.arg("--no-build").args(arguments);
    command
}

#[track_caller]
fn expect_message(status: i32, message: &str, command: &mut Command) {
    let stderr = text(&expect_status(status, command).stderr);
    assert!(stderr.contains(message), "no {message:?} in:\n{stderr}");
}

#[test]
fn streams_and_status_pass_through() {
    let directory = tempdir().unwrap();
    let path = directory.path().join("input");
    // Every byte value, and more than any buffer on the way holds.
    let data: Vec<_> = (0..3_000_000_u32)
        .map(|index| (index % 257) as u8)
        .collect();
    fs::write(&path, &data).unwrap();

    // The background job must not keep the machine alive.
    let script = "sleep infinity & cat; printf error >/dev/stderr; exit 42";
    let mut command = vm(&["--", "sh", "-c", script]);
    let output = expect_status(42, command.stdin(File::open(path).unwrap()));
    assert!(
        output.stdout == data,
        "{} bytes came back, or others",
        output.stdout.len()
    );
    assert!(
        output.stderr.ends_with(b"error"),
        "{}",
        text(&output.stderr)
    );
}

#[test]
fn arguments_arrive_as_they_are() {
    let arguments: [&[u8]; 6] = [b"", b"a  b", b"'\"$HOME*\\", b"--help", b"\n", b"\xff"];
    let mut command = vm(&["--", "printf", "<%s>"]);
    let output = expect_status(0, command.args(arguments.map(OsStr::from_bytes)));
    assert_eq!(output.stdout, b"<><a  b><'\"$HOME*\\><--help><\n><\xff>");
}

#[test]
fn a_missing_command_is_named() {
    expect_message(127, "no-such-command", &mut vm(&["--", "no-such-command"]));
}

#[test]
fn a_program_outside_the_shares_is_explained() {
    let directory = tempdir().unwrap();
    fs::write(directory.path().join("program"), "").unwrap();
    let remedy = format!("--share {}", directory.path().display());
    let mut command = vm(&["--", "./program"]);
    expect_message(127, &remedy, command.current_dir(&directory));
}

#[test]
fn the_steady_clock_skips_idle_time_and_excludes_kvm() {
    // The sleep is longer than the time limit.
    let mut command = vm(&["--clock=steady", "--timeout=120", "--", "sleep", "121"]);
    expect_status(0, &mut command);
    let mut command = vm(&["--clock=steady", "--accel=kvm", "--", "true"]);
    expect_message(125, "cannot go with", &mut command);
}

#[test]
fn the_environment_chooses_the_accelerator() {
    let script = "grep QEMU /proc/cpuinfo && grep -w tsc_early_khz /proc/cmdline";
    let mut command = vm(&["--", "sh", "-c", script]);
    expect_status(0, command.env("RCAM_ACCEL", "tcg"));
    expect_message(125, "kvm or tcg", command.env("RCAM_ACCEL", "xen"));
}

#[test]
fn an_emulated_guest_boots_on_one_processor_and_then_has_all() {
    let script = "
        dmesg | grep 'smp: Brought up 1 node, 1 CPU$'
        test $(nproc) -ge 2; test -z $(cat /sys/devices/system/cpu/offline)
        test $(grep ^bogomips /proc/cpuinfo | sort -u | wc -l) = 1";
    expect_status(0, &mut vm(&["--accel=tcg", "--", "sh", "-exc", script]));
}

#[test]
fn a_limit_on_the_processors_is_kept() {
    let mut command = vm(&["--accel=tcg", "--append=quiet maxcpus=1", "--"]);
    expect_status(0, command.args(["sh", "-c", "test $(nproc) = 1"]));
}

#[test]
fn the_guest_is_as_documented() {
    let script = "
        grep -qw rcam_vm /proc/cmdline; grep -qw extra=1 /proc/cmdline
        test $(id -u) = 0; test $(nproc) -ge 2; test $(ls /sys/class/net) = lo
        mountpoint /sys/kernel/config; mountpoint /sys/kernel/debug
        touch /usr/bin/new; if touch /opt/rcam/src/new; then exit 1; fi
        test ! -e /usr/lib/python3/dist-packages/numpy
        rcamctl --version
        test ! -e /dev/video0; modprobe vivid; v4l2-ctl --info
        kill -TERM $$";
    let mut command = vm(&["--append", "extra=1", "--", "sh", "-exc", script]);
    expect_status(128 + 15, &mut command);
}

#[test]
fn shares_are_writable_at_the_same_path() {
    let directory = tempdir().unwrap();
    let [first, second, link] = ["a, b", "c", "link"].map(|name| directory.path().join(name));
    fs::create_dir_all(first.join("below")).unwrap();
    fs::create_dir(&second).unwrap();
    symlink(&second, &link).unwrap();
    fs::write(first.join("below/file"), "content").unwrap();

    let mut command = vm(&["--share", "..", "--share"]);
    command.arg(&link).args(["--", "cp", "file"]).arg(&link);
    expect_status(0, command.current_dir(first.join("below")));
    assert_eq!(fs::read(second.join("file")).unwrap(), b"content");
}

#[test]
fn an_add_on_lies_over_the_tree() {
    let script = "test -L /lib; test -x /bin/ffmpeg; python3 -c 'import numpy'";
    let mut command = vm(&["--add-on", "opencv", "--", "sh", "-exc", script]);
    expect_status(0, &mut command);
}

#[test]
fn the_shell_has_a_terminal() {
    // `script` plays the user's terminal, and types what it reads.
    let mut command = Command::new("script");
    command.args([
        "--quiet",
        "--return",
        "--command",
        "tools/vm --no-build --timeout 300",
    ]);
    command.arg("/dev/null").current_dir(checkout().root());
    let mut script = Background(
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );

    let mut screen = BufReader::new(script.0.stdout.take().unwrap());
    screen.read_until(b'#', &mut Vec::new()).unwrap();
    let keys = b"tty </dev/tty && tty && exit 7; exit 1\r";
    script.0.stdin.as_mut().unwrap().write_all(keys).unwrap();
    let shown = io::read_to_string(screen).unwrap();
    assert!(shown.contains("/dev/pts/0"), "{shown}");
    assert_eq!(script.0.wait().unwrap().code(), Some(7));
}

#[test]
fn bad_arguments_are_explained() {
    for (arguments, message) in [
        (&["--share", "/no/such"][..], "cannot share /no/such"),
        (&["--share", "/dev/null"], "not a directory"),
        (&["--share", "/usr"], "would hide"),
        (&["--kernel", "other"], "stock, debug"),
        (&["--add-on", "other"], "desktop jpeg obs opencv"),
        (&["--pip", "/no/such"], "cannot read /no/such"),
        (&["--pip", "/"], "it is a directory"),
        (&["--timeout", "soon"], "--timeout"),
        (&["--log", "/no/such/log"], "cannot create /no/such/log"),
        (&["--unknown"], "--unknown"),
    ] {
        expect_message(125, message, &mut vm(arguments));
    }
}

#[test]
fn the_time_limit_ends_a_run() {
    expect_message(
        124,
        "time limit",
        &mut vm(&["--timeout", "2", "--", "sleep", "infinity"]),
    );
}

#[test]
fn a_machine_that_stops_early_fails() {
    expect_message(
        125,
        "stopped before",
        &mut vm(&["--", "busybox", "poweroff", "-f"]),
    );
}

/// Starts a machine that prints without end, and waits until it does.
fn start_endless(marker: &str, log: &Path) -> (Background, BufReader<ChildStdout>) {
    let mut command = vm(&["--append", marker, "--log"]);
    command.arg(log).args(["--", "yes"]);
    // A script's background jobs inherit an ignored SIGINT, and these tests may be one.
    let mut vm = Background(
        Command::new("env")
            .arg("--default-signal=INT")
            .arg(command.get_program())
            .args(command.get_args())
            .stdin(Stdio::null())
            .process_group(0)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let mut output = BufReader::new(vm.0.stdout.take().unwrap());
    if output.read_exact(&mut [0]).is_err() {
        let stderr = io::read_to_string(vm.0.stderr.take().unwrap()).unwrap();
        panic!("the machine printed nothing:\n{stderr}");
    }
    (vm, output)
}

fn processes_with(marker: &str) -> usize {
    let processes = fs::read_dir("/proc").unwrap().flatten();
    let arguments = processes.flat_map(|process| fs::read(process.path().join("cmdline")));
    arguments
        .filter(|arguments| text(arguments).contains(marker))
        .count()
}

#[test]
fn concurrent_machines_leave_nothing_but_their_logs() {
    let marker = format!("test_marker={}.", process::id());
    let directory = tempdir().unwrap();
    let logs = ["interrupted", "killed", "abandoned"].map(|name| directory.path().join(name));
    let (mut interrupted, _stalled) = start_endless(&marker, &logs[0]);
    let (mut killed, _stalled) = start_endless(&marker, &logs[1]);
    let (mut abandoned, reader) = start_endless(&marker, &logs[2]);
    assert!(processes_with(&marker) > 3);

    // Ctrl-C goes to the whole process group.
    kill_process_group(Pid::from_child(&interrupted.0), Signal::INT).unwrap();
    killed.0.kill().unwrap();
    drop(reader);

    let signal = interrupted.0.wait().unwrap().signal();
    assert_eq!(signal, Some(Signal::INT.as_raw()));
    assert_eq!(abandoned.0.wait().unwrap().code(), Some(141));
    // The kernel takes a moment to tear a sandbox down. The bound is only against hanging.
    let gone = (0..600).any(|_| {
        thread::sleep(Duration::from_millis(100));
        processes_with(&marker) == 0
    });
    assert!(gone, "a process is left behind");
    for log in logs {
        let has_command_line = text(&fs::read(&log).unwrap()).contains(&marker);
        assert!(has_command_line, "{} lacks the boot", log.display());
    }
}

/// Has the faulty module commit `fault`, in a command that itself succeeds.
#[track_caller]
fn expect_report(kernel: &str, fault: &str, report: &str) {
    let source = format!("{INSIDE}/tools/check/tests/host/faults");
    let output = format!("{INSIDE}/build/faults-{kernel}");
    let build = format!("$(tools/env/kernel {kernel})/make M={source} MO={output} modules");
    expect_status(0, checkout().enter().args(["sh", "-c", &build]));

    let script = format!("insmod {output}/rcam_faults.ko {fault}=1; true");
    let mut machine = vm(&["--kernel", kernel]);
    // The search for leaks is slow, and no other report depends on it.
    if fault != "leak" {
        machine.arg("--append=kmemleak=off");
    }
    expect_message(123, report, machine.args(["--", "sh", "-c", &script]));
}

#[test]
fn a_warning_fails_the_run() {
    expect_report("stock", "warn", "WARNING:");
}

#[test]
fn a_rust_panic_fails_the_run() {
    expect_report("stock", "panic", "as requested");
}

#[test]
fn a_use_after_free_fails_the_run() {
    expect_report("debug", "use_after_free", "BUG: KASAN: slab-use-after-free");
}

#[test]
fn a_leak_fails_the_run() {
    expect_report("debug", "leak", "unreferenced object");
}

#[test]
fn the_debug_kernel_is_silent_by_itself() {
    expect_status(0, &mut vm(&["--kernel", "debug", "--", "true"]));
}
