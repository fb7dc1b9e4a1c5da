// SPDX-License-Identifier: GPL-2.0

//! `rcamctl add`.

use anyhow::Result;

use crate::camera::Camera;
use crate::cli::CameraOptions;
use crate::device::Part;
use crate::name::Name;
use crate::report::{complain, print};
use crate::signals::Interrupts;

pub fn add(name: &Name, options: &CameraOptions) -> Result<()> {
    let profile = options.profile(None)?;
    let mut interrupts = Interrupts::catch()?;
    let camera = Camera::create(name, &profile)?;

    let nodes = [camera.node(Part::Capture), camera.feed_path()];
    let lines = nodes
        .iter()
        .flatten()
        .map(|it| format!("{}\n", it.display()));
    let announced = (interrupts.check()).and_then(|()| print(String::from_iter(lines)));
    announced.inspect_err(|_| camera.remove().unwrap_or_else(complain))
}
