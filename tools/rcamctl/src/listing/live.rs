// SPDX-License-Identifier: GPL-2.0

//! Listings of live devices.

use std::path::Path;

use anyhow::{bail, Result};
use pixel::{Fourcc, Size};
use v4l2r::bindings::*;
use v4l2r::ioctl::{FrmIvalTypes, FrmSizeTypes};
use v4l2r::QueueType;

use super::{ranges, ListedControl, ListedFormat, ListedSize, Listing};
use crate::profile::{Control, ControlType, Rate};
use crate::report::Warnings;
use crate::v4l2::{text, Node};

/// The flags that say something about a control, under v4l2-ctl's names.
const FLAGS: [(u32, &str); 7] = [
    (V4L2_CTRL_FLAG_DISABLED, "disabled"),
    (V4L2_CTRL_FLAG_GRABBED, "grabbed"),
    (V4L2_CTRL_FLAG_READ_ONLY, "read-only"),
    (V4L2_CTRL_FLAG_INACTIVE, "inactive"),
    (V4L2_CTRL_FLAG_WRITE_ONLY, "write-only"),
    (V4L2_CTRL_FLAG_VOLATILE, "volatile"),
    (V4L2_CTRL_FLAG_EXECUTE_ON_WRITE, "execute-on-write"),
];

impl Listing {
    /// Asks the camera at `path`, and changes nothing on it.
    pub fn of_device(path: &Path, warnings: &mut Warnings) -> Result<Self> {
        let node = Node::open(path)?;
        let capability = node.capability()?;
        let queue = if capability.device_caps & V4L2_CAP_VIDEO_CAPTURE != 0 {
            QueueType::VideoCapture
        } else if capability.device_caps & V4L2_CAP_VIDEO_CAPTURE_MPLANE != 0 {
            QueueType::VideoCaptureMplane
        } else {
            bail!(
                "this node does not capture video; try the first one that \
                 `v4l2-ctl --list-devices` shows for the camera"
            );
        };

        let mut formats = Vec::new();
        for fourcc in node.formats(queue)? {
            formats.push(ListedFormat {
                fourcc: format_name(fourcc),
                sizes: sizes(&node, fourcc, warnings)?,
            });
        }
        Ok(Self {
            card: Some(text(&capability.card)),
            driver: Some(text(&capability.driver)),
            mplane: queue == QueueType::VideoCaptureMplane,
            formats,
            controls: Some(controls(&node)?),
        })
    }
}

/// Names a format as v4l2-ctl does. The top bit marks the big-endian twin of another.
fn format_name(fourcc: Fourcc) -> String {
    const BIG_ENDIAN: u32 = 1 << 31;
    match fourcc.0 & BIG_ENDIAN {
        0 => fourcc.to_string(),
        _ => format!("{}-BE", Fourcc(fourcc.0 & !BIG_ENDIAN)),
    }
}

fn sizes(node: &Node, fourcc: Fourcc, warnings: &mut Warnings) -> Result<Vec<ListedSize>> {
    let mut sizes = Vec::new();
    for entry in node.frame_sizes(fourcc)? {
        match entry.size() {
            Some(FrmSizeTypes::Discrete(size)) => sizes.push(Size::new(size.width, size.height)),
            Some(FrmSizeTypes::StepWise(range)) => sizes.extend(ranges::sample_sizes(
                Size::new(range.min_width, range.min_height),
                Size::new(range.max_width, range.max_height),
                Size::new(range.step_width, range.step_height),
                warnings,
            )),
            None => warnings.add(format!("{fourcc} has a size of an unknown kind")),
        }
    }
    let with_rates = |size| {
        let rates = rates(node, fourcc, size, warnings)?;
        Ok(ListedSize { size, rates })
    };
    sizes.into_iter().map(with_rates).collect()
}

fn rates(node: &Node, fourcc: Fourcc, size: Size, warnings: &mut Warnings) -> Result<Vec<Rate>> {
    let rate = |it: &v4l2_fract| Rate::new(it.denominator.into(), it.numerator.into());
    let mut rates = Vec::new();
    for entry in node.frame_intervals(fourcc, size)? {
        let ends = entry.intervals().and_then(|intervals| match intervals {
            FrmIvalTypes::Discrete(interval) => rate(interval).zip(rate(interval)),
            FrmIvalTypes::StepWise(range) => rate(&range.max).zip(rate(&range.min)),
        });
        match ends {
            Some((slow, fast)) => rates.extend(ranges::sample_rates(slow, fast, warnings)),
            None => warnings.add(format!("{fourcc} {size} has an interval that is no time")),
        }
    }
    Ok(rates)
}

fn controls(node: &Node) -> Result<Vec<ListedControl>> {
    let describe = |query: &v4l2_query_ext_ctrl| {
        let flags = FLAGS.iter().filter(|(flag, _)| query.flags & flag != 0);
        let mut control = ListedControl {
            name: identifier(&text(&query.name)),
            id: Some(query.id),
            kind: control_type(query.type_),
            min: Some(query.minimum),
            max: Some(query.maximum),
            step: query.step.try_into().ok(),
            default: Some(query.default_value),
            flags: flags.map(|(_, name)| name.to_string()).collect(),
            ..ListedControl::default()
        };
        // Reading a control may be a slow request over USB, so only those that matter are read.
        if control.identify().is_some() {
            control.value = node.control(query.id).ok().map(i64::from);
            control.items =
                (Control::ITEMS.filter(|&item| node.has_item(query.id, item))).collect();
        }
        control
    };
    Ok(node.controls()?.iter().map(describe).collect())
}

fn control_type(code: u32) -> Option<ControlType> {
    let types = [
        (v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER, ControlType::Int),
        (v4l2_ctrl_type_V4L2_CTRL_TYPE_BOOLEAN, ControlType::Bool),
        (v4l2_ctrl_type_V4L2_CTRL_TYPE_MENU, ControlType::Menu),
    ];
    (types.into_iter()).find_map(|(own, kind)| (own == code).then_some(kind))
}

/// Turns "Gain, Automatic" into "gain_automatic", as v4l2-ctl does.
fn identifier(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
    words.join("_").to_lowercase()
}
