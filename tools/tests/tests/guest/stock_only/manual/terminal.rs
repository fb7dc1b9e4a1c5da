// SPDX-License-Identifier: GPL-2.0

//! Running the manual's commands through the shell, in a directory with the files that they name.

use super::footage::{FRAMES, SIZE};
use crate::{
    common::MIN_BUFFERS,
    feed::rig::frame_len,
    stock_only::{gstreamer::with_plugins, rcamctl::rig::Rig, recording::packed},
};
use nix::{
    poll::PollFlags,
    sys::signal::{killpg, Signal},
    unistd::Pid,
};
use rcam_tests::{
    image::{formats::RGB24, Frame},
    system::{wait_for, Module, Vm},
    v4l2::{Queue, Video},
};
use std::{
    env,
    ffi::OsString,
    fs::{self, File, Permissions},
    io::{self, Read, Seek},
    iter,
    os::unix::{fs::PermissionsExt, process::CommandExt},
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

/// When a command counts as hung. That also ends a wait for what it should have done.
pub const TIME_LIMIT: Duration = Duration::from_secs(180);

/// How often a wait looks whether its command still runs.
const POLLING: Duration = Duration::from_millis(50);

/// What `decodebin` needs for H.264 in MP4, and the source of GStreamer's own test picture.
const PLUGINS: [&str; 6] = [
    "isomp4",
    "openh264",
    "playback",
    "typefindfunctions",
    "videoparsersbad",
    "videotestsrc",
];

/// The scripts that stand in for programs which the guest lacks, or which need a display.
fn stand_ins() -> [(&'static str, String); 4] {
    // The last argument is the input, and the others are its options.
    let ffplay = format!(
        r#"input=$1; shift
        for next; do set -- "$@" "$input"; input=$next; shift; done
        exec ffmpeg -v warning "$@" -i "$input" -s {SIZE:?} -sws_flags neighbor \
            -fps_mode passthrough -pix_fmt rgb24 -f rawvideo -"#
    );
    let pytest = format!(
        r#"exec v4l2-ctl -d "$RCAM_DEVICE" --get-parm \
            --stream-mmap --stream-count={FRAMES} --stream-to=captured"#
    );
    [
        ("ffplay", ffplay),
        ("gphoto2", "while cat movie.mjpeg; do :; done".into()),
        ("pytest", pytest),
        ("sudo", r#"exec "$@""#.into()),
    ]
}

/// A user's shell. Dropping this removes its directory, and the cameras that are left in configfs.
pub struct Terminal<'vm> {
    vm: &'vm Vm,
    pub rig: Rig<'vm>,
    environment: Vec<(&'static str, OsString)>,
}

impl<'vm> Terminal<'vm> {
    pub fn new(vm: &'vm Vm) -> Self {
        let rig = Rig::new(vm);
        let bin = rig.scratch.join("bin");
        fs::create_dir(&bin).unwrap();
        for (name, script) in stand_ins() {
            let path = rig.file(&format!("bin/{name}"), format!("#!/bin/sh\n{script}\n"));
            fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
        }

        let path = format!("{}:{}", bin.display(), env::var("PATH").unwrap());
        let mut environment = Vec::from(with_plugins(&rig.scratch, &PLUGINS));
        environment.push(("PATH", path.into()));
        Self {
            vm,
            rig,
            environment,
        }
    }

    /// Starts a command, as if in a terminal of its own.
    pub fn start(&self, command: &str) -> Job {
        // Without a name, the file is this command's alone.
        let path = self.rig.scratch.join("errors");
        let errors = File::create_new(&path).unwrap();
        fs::remove_file(path).unwrap();

        let child = Command::new("timeout")
            .args(["-s", "KILL", &TIME_LIMIT.as_secs().to_string()])
            .args(["sh", "-ec", command])
            .current_dir(self.rig.scratch.join(""))
            .envs(self.environment.clone())
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(errors.try_clone().unwrap())
            .spawn()
            .unwrap();
        println!("$ {command}");
        Job { child, errors }
    }

    /// Runs a command, which must succeed, and returns its output.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        self.start(command).finish()
    }

    /// Runs a command that loads `module`, which an earlier test may have left loaded.
    #[track_caller]
    pub fn modprobe(&self, module: &'static str, command: &str) -> Loaded<'vm> {
        Module::unload(self.vm, module).unwrap();
        self.run(command);
        Loaded(self.vm, module)
    }
}

/// A module that a command has loaded. Dropping this unloads it.
pub struct Loaded<'vm>(&'vm Vm, &'static str);

impl Drop for Loaded<'_> {
    fn drop(&mut self) {
        let result = Module::unload(self.0, self.1);
        assert!(result.is_ok() || thread::panicking(), "{result:?}");
    }
}

/// A command that has been started. Dropping this ends all its processes.
pub struct Job {
    child: Child,
    errors: File,
}

impl Job {
    /// Waits for the command, which must succeed, and returns its output.
    #[track_caller]
    pub fn finish(mut self) -> String {
        let output = io::read_to_string(self.child.stdout.take().unwrap()).unwrap();
        let status = self.child.wait().unwrap();
        assert!(status.success(), "{status}\n{output}");
        output
    }

    /// Waits for `condition`, which must hold before the command ends.
    #[track_caller]
    pub fn wait_until(&mut self, mut condition: impl FnMut() -> bool) {
        loop {
            assert_eq!(
                self.child.try_wait().unwrap(),
                None,
                "the command has ended"
            );
            if condition() {
                return;
            }
            thread::sleep(POLLING);
        }
    }

    /// Streams from `video` while the command runs, and has `take` dequeue each frame.
    pub fn captured<'a, T>(
        &'a mut self,
        video: Video,
        take: impl Fn(&Queue) -> T + 'a,
    ) -> impl Iterator<Item = T> + 'a {
        let queue = video.stream(MIN_BUFFERS);
        iter::repeat_with(move || {
            self.wait_until(|| !video.poll(PollFlags::POLLIN, POLLING).is_empty());
            take(&queue)
        })
    }

    /// The frames in the window of `ffplay`, which is as large as the clip.
    pub fn displayed(&mut self) -> impl Iterator<Item = Frame> + '_ {
        let format = packed(RGB24, SIZE);
        let window = self.child.stdout.as_mut().unwrap();
        iter::repeat_with(move || {
            let mut bytes = vec![0; frame_len(&format)];
            window.read_exact(&mut bytes).expect("a frame from ffplay");
            Frame::new(&format, bytes)
        })
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        let group = Pid::from_raw(self.child.id() as i32);
        _ = killpg(group, Signal::SIGKILL);
        _ = self.child.wait();
        // A node stays busy until the shell's children have gone too.
        wait_for("a command to end", || killpg(group, None).err());

        // The test harness shows this if the test fails.
        let mut errors = Vec::new();
        _ = self.errors.rewind();
        _ = self.errors.read_to_end(&mut errors);
        print!("{}", String::from_utf8_lossy(&errors));
    }
}
