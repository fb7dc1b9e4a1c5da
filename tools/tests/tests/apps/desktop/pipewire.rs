// SPDX-License-Identifier: GPL-2.0

//! PipeWire, with WirePlumber finding the camera through udev as it does on a desktop.

use crate::{
    background::{command, Background},
    footage::{check_frames, Webcam, CAMERA, HEIGHT, RGB_BYTES, WIDTH},
    gstreamer::limit_plugins,
};
use rcam_tests::system::{Program, Scratch, Vm};
use std::{path::Path, process::Command};

/// The session of a user who has logged in.
struct Session<'a> {
    vm: &'a Vm,
    scratch: &'a Scratch<'a>,
}

impl Session<'_> {
    fn command(&self, line: &str) -> Command {
        let mut command = command(line);
        let bus = format!("unix:path={}", self.scratch.join("bus").display());
        command
            .env("DBUS_SESSION_BUS_ADDRESS", bus)
            .env("XDG_RUNTIME_DIR", self.scratch.join(""));
        command
    }

    /// Starts a daemon, and waits until it has made `socket`.
    fn daemon(&self, line: &str, socket: &Path) -> Background {
        let mut daemon = Background::start(self.scratch, &mut self.command(line));
        daemon.wait_for("a socket", || socket.exists().then_some(()));
        daemon
    }

    /// The properties of each video source, as `pw-cli` lists them.
    fn video_sources(&self) -> Vec<String> {
        let nodes = Program::new(self.vm, "pw-cli")
            .env("XDG_RUNTIME_DIR", self.scratch.join(""))
            .words("list-objects Node")
            .run();
        let is_source = |node: &&str| property(node, "media.class") == Some("Video/Source");
        let sources = nodes.split("\tid ").filter(is_source);
        sources.map(String::from).collect()
    }

    fn gst_launch(&self, pipeline: &str) -> Command {
        let mut command = self.command(&format!("gst-launch-1.0 --quiet {pipeline}"));
        let plugins = ["coreelements", "pipewire", "videoconvertscale"];
        limit_plugins(&mut command, self.scratch, &plugins);
        command
    }
}

fn property<'a>(node: &'a str, name: &str) -> Option<&'a str> {
    let mut properties = node.lines().flat_map(|line| line.split_once(" = "));
    let (_, value) = properties.find(|(key, _)| key.trim() == name)?;
    Some(value.trim_matches('"'))
}

#[test]
fn it_finds_the_camera_and_a_client_reads_the_footage() {
    let vm = Vm::enter();
    let scratch = &Scratch::new(&vm);
    let _webcam = Webcam::start(&vm, scratch);
    let session = Session { vm: &vm, scratch };

    let udev_socket = Path::new("/run/udev/control");
    let _udev = session.daemon("/usr/lib/systemd/systemd-udevd", udev_socket);
    Program::new(&vm, "udevadm")
        .words("trigger --action=add --subsystem-match=video4linux --settle")
        .run();
    let _bus = session.daemon(
        "dbus-daemon --session --address=unix:runtime=yes",
        &scratch.join("bus"),
    );
    let _pipewire = session.daemon("pipewire", &scratch.join("pipewire-0"));
    let mut wireplumber = Background::start(scratch, &mut session.command("wireplumber"));

    let source = wireplumber.wait_for("a video source", || session.video_sources().pop());
    let path = property(&source, "object.path");
    assert_eq!(path, Some(&*format!("v4l2:{CAMERA}")));

    // PipeWire queues a buffer again while a slow client still reads it, hence the copy.
    let mut client = session.gst_launch(&format!(
        "pipewiresrc always-copy=true target-object={} \
         ! video/x-raw,format=YUY2,width={WIDTH},height={HEIGHT} \
         ! videoconvert ! video/x-raw,format=RGB ! fdsink sync=false",
        property(&source, "node.name").unwrap()
    ));
    let (mut client, frames) = Background::pipe(scratch, &mut client, RGB_BYTES);
    check_frames(|| client.wait_for("a frame", || frames.try_recv().ok()));

    // By now WirePlumber has seen the feed too, which must not pass for a second camera.
    assert_eq!(session.video_sources().len(), 1);
}
