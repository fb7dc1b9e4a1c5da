// SPDX-License-Identifier: GPL-2.0

//! Programs that run beside a test.

use nix::{
    sys::signal::{killpg, Signal},
    unistd::Pid,
};
use rcam_tests::system::{Scratch, PATIENCE};
use std::{
    fs::{self, File},
    io::Read,
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
    time::{Duration, Instant},
};

/// How long a large application may take to get going, on an emulated processor of a busy host.
const START_LIMIT: Duration = Duration::from_secs(10 * 60);

/// The command that the words of `line` make.
pub fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().expect("a program"));
    command.args(words);
    command
}

/// A running program. Dropping this kills it and its children, and prints its messages, which the
/// test harness shows if the test fails.
pub struct Background {
    name: String,
    child: Child,
    log: PathBuf,
}

impl Background {
    /// Starts `command`.
    pub fn start(scratch: &Scratch, command: &mut Command) -> Self {
        Self::spawn(scratch, command, |log| log.into())
    }

    /// Starts `command`, and delivers its output in pieces of `length` bytes.
    pub fn pipe(
        scratch: &Scratch,
        command: &mut Command,
        length: usize,
    ) -> (Self, Receiver<Vec<u8>>) {
        let mut program = Self::spawn(scratch, command, |_| Stdio::piped());
        let mut output = program.child.stdout.take().unwrap();
        let (sender, pieces) = mpsc::sync_channel(0);
        thread::spawn(move || {
            let mut piece = vec![0; length];
            while output.read_exact(&mut piece).is_ok() && sender.send(piece.clone()).is_ok() {}
        });
        (program, pieces)
    }

    fn spawn(scratch: &Scratch, command: &mut Command, stdout: fn(File) -> Stdio) -> Self {
        println!("{command:?}");
        let program = PathBuf::from(command.get_program());
        let name = program.file_name().unwrap().to_string_lossy().into_owned();
        let log = scratch.join(format!("{name}.log"));
        let file = File::create(&log).unwrap();
        let child = command
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(stdout(file.try_clone().unwrap()))
            .stderr(file)
            .spawn()
            .unwrap_or_else(|error| panic!("cannot start {name}: {error}"));
        Self { name, child, log }
    }

    /// Repeats `attempt` until it gives a value. Fails the test if the program ends first, or takes
    /// too long.
    #[track_caller]
    pub fn wait_for<T>(&mut self, what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
        let (name, start) = (&self.name, Instant::now());
        loop {
            if let Some(value) = attempt() {
                return value;
            }
            if let Some(status) = self.child.try_wait().unwrap() {
                panic!("{name} ended ({status}) while the test waited for {what}");
            }
            assert!(
                start.elapsed() < START_LIMIT,
                "gave up waiting for {what} from {name}"
            );
            thread::sleep(Duration::from_millis(100));
        }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let group = Pid::from_raw(self.child.id().try_into().unwrap());
        let _ = killpg(group, Signal::SIGKILL);
        let _ = self.child.wait();
        // A child that is still dying holds the camera open, and so the module.
        let start = Instant::now();
        while killpg(group, Signal::SIGKILL).is_ok() && start.elapsed() < PATIENCE {
            thread::sleep(Duration::from_millis(10));
        }
        let log = fs::read(&self.log).unwrap_or_default();
        println!("{} said:\n{}", self.name, String::from_utf8_lossy(&log));
    }
}
