// SPDX-License-Identifier: GPL-2.0

//! Processes that use every node of a camera without pause, whatever happens to it.
//!
//! The program that they run, `rcam-load`, is in `program`.

mod shared;

use crate::effort;
use fastrand::Rng;
use nix::sys::signal::Signal;
use rcam_tests::system::{wait_for, Camera, Part, Scratch, Vm};
use shared::{CAPTURED, FED, SLOW};
use std::{
    fs::{self, File},
    io,
    os::unix::process::ExitStatusExt,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

/// One run of `rcam-load`. Dropping this kills it, and fails the test if it had ended by itself.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        // The test harness shows this if the test fails.
        let complaint = self.0.stderr.take().map(io::read_to_string);
        print!("{}", complaint.unwrap().unwrap());

        let status = self.0.wait().unwrap();
        let killed = status.signal() == Some(Signal::SIGKILL as i32);
        assert!(killed || thread::panicking(), "rcam-load: {status}");
    }
}

/// The load on one camera. Dropping this kills its processes.
pub struct Load<'vm> {
    processes: Vec<Process>,
    directory: Scratch<'vm>,
    devices: [String; 3],
    rng: Rng,
}

impl<'vm> Load<'vm> {
    /// The number of processes, which compete for the camera and for its feed.
    const PROCESSES: usize = 2;

    /// Starts the processes. They outlast `camera`, and go on with the next that has its number.
    pub fn start(vm: &'vm Vm, camera: &Camera) -> Self {
        let mut load = Self {
            processes: Vec::new(),
            directory: Scratch::new(vm),
            devices: [Part::Capture, Part::Sensor, Part::Feed].map(|part| camera.name(part)),
            rng: effort::rng(),
        };
        for tally in [CAPTURED, FED] {
            File::create(load.directory.join(tally)).unwrap();
        }
        for _ in 0..Self::PROCESSES {
            load.spawn();
        }
        load
    }

    fn spawn(&mut self) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rcam-load"));
        command.arg(self.directory.join("")).args(&self.devices);
        command.arg(self.rng.u64(..).to_string());
        let child = command.stderr(Stdio::piped()).spawn().unwrap();
        self.processes.push(Process(child));
    }

    /// Sends SIGKILL to the oldest process, and starts another.
    pub fn kill_one(&mut self) {
        self.processes.remove(0);
        self.spawn();
    }

    fn tally(&self, name: &str) -> u64 {
        fs::metadata(self.directory.join(name)).unwrap().len()
    }

    /// The number of good frames that have been captured.
    pub fn captured(&self) -> u64 {
        self.tally(CAPTURED)
    }

    /// Waits until one more frame has been captured, and one more fed.
    #[track_caller]
    pub fn wait_for_frames(&self) {
        let before = [CAPTURED, FED].map(|name| (name, self.tally(name)));
        for (name, count) in before {
            let what = format!("a frame to be {name}");
            wait_for(&what, || (self.tally(name) > count).then_some(()));
        }
    }

    /// Lets a random time pass, so that what follows meets the load anywhere.
    pub fn pause(&mut self) {
        thread::sleep(Duration::from_micros(self.rng.u64(..30_000)));
    }

    /// Runs `work` while the load leaves gaps in which it has no file open.
    pub fn slowly(&self, work: impl FnOnce()) {
        let flag = self.directory.join(SLOW);
        File::create(&flag).unwrap();
        work();
        fs::remove_file(flag).unwrap();
    }
}
