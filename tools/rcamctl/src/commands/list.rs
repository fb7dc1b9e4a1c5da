// SPDX-License-Identifier: GPL-2.0

//! `rcamctl list`.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use crate::camera::Camera;
use crate::device::Part;
use crate::report::{print, warn};

/// What is said about a camera. Scripts rely on these names.
#[derive(Serialize)]
struct Entry {
    name: String,
    card: String,
    device: Option<PathBuf>,
    feed: Option<PathBuf>,
    sensor: Option<PathBuf>,
    link: Option<PathBuf>,
    lossless: bool,
    share: Option<String>,
}

impl Entry {
    fn of(camera: &Camera) -> Result<Self> {
        Ok(Self {
            name: camera.name().to_string(),
            card: camera.attribute("card")?,
            device: camera.node(Part::Capture),
            feed: camera.feed_path(),
            sensor: camera.node(Part::Sensor),
            link: camera.link(),
            lossless: camera.is_on("lossless")?,
            share: camera.share().map(|owner| owner.to_string()),
        })
    }

    fn row(self) -> [String; 5] {
        let [device, feed, sensor] = [self.device, self.feed, self.sensor]
            .map(|path| path.map_or("-".into(), |path| path.display().to_string()));
        [self.name, device, feed, sensor, self.card]
    }
}

pub fn list(json: bool) -> Result<()> {
    let mut entries = Vec::new();
    for camera in Camera::all() {
        match Entry::of(&camera) {
            Ok(entry) => entries.push(entry),
            // Another process has just removed it.
            Err(_) if Camera::find(camera.name()).is_none() => {}
            Err(error) => warn(error),
        }
    }
    if json {
        return print(serde_json::to_string_pretty(&entries)? + "\n");
    }

    let mut rows = vec![["NAME", "DEVICE", "FEED", "SENSOR", "CARD"].map(String::from)];
    rows.extend(entries.into_iter().map(Entry::row));
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let lines = rows.iter().map(|row| {
        let cells = row.iter().enumerate();
        let cells = cells.map(|(at, cell)| format!("{cell:0$}  ", width(at).unwrap_or(0)));
        format!("{}\n", String::from_iter(cells).trim_end())
    });
    print(String::from_iter(lines))
}
