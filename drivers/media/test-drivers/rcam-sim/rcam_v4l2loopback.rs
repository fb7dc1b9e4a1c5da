// SPDX-License-Identifier: GPL-2.0

//! Makes fed cameras from the parameters of v4l2loopback.
//!
//! OBS offers its virtual camera only if the name of a loaded module contains that one's, and
//! pyvirtualcam takes only nodes with its driver name. Nothing else of it is claimed, so both
//! modules can be loaded at once.

#![forbid(unsafe_code)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

use kernel::{prelude::*, str::parse_int::ParseInt};
use media::{compat::parameter_value, parameter::Text, pixel::MAX_SIZE};
use rcam_sim_core::{parse_switch, Camera, Settings, MAX_CAMERAS, MAX_CARD, SMALLEST_WINDOW};

module! {
    type: Loopback,
    name: "rcam_v4l2loopback",
    description: "Simulated cameras that stand in for v4l2loopback",
    license: "GPL",
    params: {
        devices: i32 {
            default: -1,
            description: "Number of cameras, up to 64; by default one for each video_nr, or 1",
        },
        max_width: i32 {
            default: i32::MAX,
            description: "The widest frame that a feed takes; by default any",
        },
        max_height: i32 {
            default: i32::MAX,
            description: "The tallest frame that a feed takes; by default any",
        },
        max_buffers: i32 {
            default: 0,
            description: "No effect: each side gets the buffers that it asks for, up to 32",
        },
        max_openers: i32 {
            default: 0,
            description: "No effect: any number of files can be open",
        },
        debug: i32 {
            default: 0,
            description: "No effect",
        },
    },
}

media::parameters! {
    module: "rcam_v4l2loopback",
    video_nr: Text = "The N of each feed's /dev/videoN, or -1 for any, separated by commas",
    card_label: Text = "The name of each camera, separated by commas",
    exclusive_caps: Text = "No effect: a feed is always an output, and its camera a capture device",
    feed_encoding: Text = "The matrix of footage that names none: bt601, bt709, bt2020 or auto",
}

struct Loopback {
    _cameras: KVec<Camera>,
}

impl kernel::Module for Loopback {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        for item in items(&exclusive_caps) {
            parse_switch("exclusive_caps", item)?;
        }
        let mut numbers = KVec::new();
        for item in items(&video_nr) {
            numbers.push(parse_number(item)?, GFP_KERNEL)?;
        }
        let count = match usize::try_from(parameter_value(&module_parameters::devices)) {
            Ok(count) => count,
            Err(_) => numbers
                .iter()
                .rposition(Option::is_some)
                .map_or(1, |last| last + 1),
        };
        if count > MAX_CAMERAS as usize {
            pr_err!("devices must be at most {MAX_CAMERAS}, not {count}\n");
            return Err(EINVAL);
        }

        let mut settings = common_settings(&numbers)?;
        let mut cameras = KVec::new();
        for index in 0..count {
            // A feed without a number takes the lowest free one, as a producer's recipe expects.
            let number = numbers.get(index).copied().flatten();
            settings.set_display("feed_node", number.unwrap_or(0))?;
            match items(&card_label)
                .nth(index)
                .filter(|label| !label.is_empty())
            {
                Some(label) => settings.set("card", shortened(label))?,
                None => settings.set_display("card", fmt!("Dummy video device (0x{index:04X})"))?,
            }
            cameras.push(Camera::new(&settings)?, GFP_KERNEL)?;
        }
        Ok(Self { _cameras: cameras })
    }
}

/// Returns what all cameras have in common, whose feeds are to have `numbers`.
#[inline(never)] // Keeps its locals off the stack while the cameras are probed.
fn common_settings(numbers: &[Option<u8>]) -> Result<Settings> {
    let mut settings = Settings::new()?;
    for (name, value) in [
        ("feed", "1"),
        ("follow_producer", "1"),
        ("hidden_controls", "all"),
        ("driver", "v4l2 loopback"),
    ] {
        settings.set(name, value.as_bytes())?;
    }
    if let Some(matrix) = feed_encoding.value() {
        settings.set("feed_encoding", matrix.to_bytes())?;
    }

    let limit = |value, least, most| u32::try_from(value).unwrap_or(0).max(least).min(most);
    let width = parameter_value(&module_parameters::max_width);
    let height = parameter_value(&module_parameters::max_height);
    let width = limit(width, SMALLEST_WINDOW.width, MAX_SIZE.width);
    let height = limit(height, SMALLEST_WINDOW.height, MAX_SIZE.height);
    settings.set_display("feed_max_size", fmt!("{width}x{height}"))?;

    // Above all of those, no camera can take the number of a feed that is made after it.
    let highest = numbers.iter().flatten().max();
    settings.set_display("node", highest.map_or(1, |number| number.saturating_add(1)))?;
    Ok(settings)
}

/// Lists the items of an array. In a file of modprobe.d, no shell has taken their quotes off.
fn items(array: &Text) -> impl Iterator<Item = &[u8]> {
    let text = array.value().map(CStr::to_bytes);
    let items = text
        .into_iter()
        .flat_map(|text| text.split(|byte| *byte == b','));
    items.map(|item| {
        let item = item.strip_prefix(b"\"").unwrap_or(item);
        item.strip_suffix(b"\"").unwrap_or(item)
    })
}

/// Reads an item of `video_nr`, in which any negative number asks for none.
fn parse_number(item: &[u8]) -> Result<Option<u8>> {
    match i32::from_str(item.as_ref()) {
        Ok(..0) => Ok(None),
        Ok(number @ 0..=255) => Ok(Some(number as u8)),
        _ => {
            pr_err!("video_nr must be numbers from 0 to 255, or -1, separated by commas\n");
            Err(EINVAL)
        }
    }
}

/// Cuts a label to the length that V4L2 has room for, between two characters.
fn shortened(label: &[u8]) -> &[u8] {
    let is_inside_character = |end: &usize| label.get(*end).is_some_and(|byte| byte & 0xc0 == 0x80);
    let end = (0..=label.len().min(MAX_CARD)).rfind(|end| !is_inside_character(end));
    label.get(..end.unwrap_or(0)).unwrap_or_default()
}
