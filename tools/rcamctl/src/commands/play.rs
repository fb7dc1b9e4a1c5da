// SPDX-License-Identifier: GPL-2.0

//! `rcamctl play`.

use std::path::Path;

use anyhow::Result;

use crate::camera::Camera;
use crate::footage::Footage;
use crate::name::Name;
use crate::producer::Producer;
use crate::profile::Hold;
use crate::report::warn;

pub fn play(name: &Name, file: &Path, repeat: bool) -> Result<()> {
    let camera = Camera::open(name)?;
    let footage = Footage::probe(file)?;

    if footage.is_still && !repeat && !camera.is_on("lossless")? {
        if let Some(Hold::Millis(millis)) = camera.setting("hold_ms")? {
            warn(format!(
                "a still is one frame, which stays for {millis} ms; --loop keeps it"
            ));
        }
    }
    Producer::start(&camera, footage)?.finish(repeat)
}
