// SPDX-License-Identifier: GPL-2.0

//! ustreamer, with no options.

use crate::{
    background::{command, Background},
    preset::Preset,
};
use rcam_tests::{
    system::{Program, Scratch, Vm},
    v4l2::Size,
};
use std::{
    io::{BufRead, BufReader, Write},
    net::{Ipv4Addr, TcpStream},
};

/// Where ustreamer serves by default, on the guest's loopback.
const PORT: u16 = 8080;

/// The size of a snapshot, once that is the camera's picture and not a placeholder.
fn snapshot_size() -> Option<Size> {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, PORT)).ok()?;
    stream.write_all(b"GET /snapshot HTTP/1.0\r\n\r\n").ok()?;
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let field = |name| {
        let prefix = format!("X-UStreamer-{name}: ");
        head.iter().find_map(|line| line.strip_prefix(&prefix))
    };

    field("Online").filter(|&online| online == "true")?;
    let number = |name| field(name).expect(name).parse().unwrap();
    Some(Size::new(number("Width"), number("Height")))
}

#[test]
fn it_gets_at_most_1080p30_from_the_preset() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let preset = Preset::load(&vm);
    Program::new(&vm, "busybox")
        .words("ip link set lo up")
        .run();

    let mut ustreamer = Background::start(&scratch, &mut command("ustreamer"));
    preset.check_mode(ustreamer.wait_for("a snapshot", snapshot_size));
}
