// SPDX-License-Identifier: GPL-2.0

//! The kinds of line that v4l2-ctl prints, in the forms that its versions have had.
//!
//! A line is known by its words alone, since indentation rarely survives a paste.

use std::sync::LazyLock;

use pixel::Size;
use regex_lite::{Captures, Regex};

use crate::listing::ListedControl;
use crate::profile::{parse_size, ControlType, Rate};

pub(super) enum Line {
    /// A prompt, a heading or the like, which says nothing about the camera.
    Filler,
    Card(String),
    Driver(String),
    /// A camera's heading in `--list-devices`.
    Device(String),
    /// The kind of buffer that the following formats are for.
    BufferType(String),
    /// The start of a format's sizes, or the format that goes with a [`Self::CurrentSize`].
    Format(String),
    /// The smallest size, the largest and the step. The first two are equal for a discrete size.
    Sizes(Size, Size, Size),
    /// The slowest rate and the fastest, which are equal for a discrete interval.
    Rates(Rate, Rate),
    Control(ListedControl),
    MenuItem(i32),
    CurrentSize(Size),
    CurrentRate(Rate),
    /// A line of `--all` about something that a profile does not have.
    Detail,
    /// A line that begins like a format's, but does not go on so.
    BrokenFormat,
    /// A line that begins like a size's, but does not go on so.
    BrokenSize,
    Unknown,
}

type Reader = fn(&Captures<'_>) -> Option<Line>;

/// The patterns, with what each means; the first that matches counts.
///
/// In a pattern a space stands for any number of spaces, `SIZE` captures a size and `NUMBER` a
/// decimal number. Letter case does not matter.
#[rustfmt::skip]
const FORMS: &[(&str, Reader)] = &[
    (r"Interval : Discrete [\d.,]+ s \( NUMBER fps \)$", discrete_rate),
    (r"Interval : Discrete NUMBER fps$", discrete_rate),
    (r"Interval : (?:Stepwise|Continuous) [^(]*\( NUMBER - NUMBER fps \)$", range_of_rates),
    (r"Size : Discrete SIZE$", sizes),
    (r"Size : Continuous SIZE - SIZE$", sizes),
    (r"Size : Stepwise SIZE - SIZE with step (\d+ / \d+)$", sizes),
    (r#"(?:\[ \d+ \]|Pixel Format) : ['"](.{1,7}?)['"]"#, format),
    (r"(\w+?) (?:0x([0-9a-f]{8}))? \((\w+)\) :(.*)", control),
    (r"(\d+) :", |it| it[1].parse().ok().map(Line::MenuItem)),
    (r"Type : ((?:Video|Meta|SDR|VBI|Sliced).*)", |it| Some(Line::BufferType(it[1].into()))),
    (r"Card type : (.+)", |it| Some(Line::Card(it[1].into()))),
    (r"Driver name : (.+)", |it| Some(Line::Driver(it[1].into()))),
    (r"(.+?) \((?:usb-|platform:|pci:).*\) :$", |it| Some(Line::Device(it[1].into()))),
    (r"Width/Height : (\d+ / \d+)$", |it| size(&it[1]).map(Line::CurrentSize)),
    (r"Frames per second : NUMBER", |it| rate(&it[1]).map(Line::CurrentRate)),
    (DETAILS, |_| Some(Line::Detail)),
    (HEADINGS, |_| Some(Line::Filler)),
    (PROMPTS, |_| Some(Line::Filler)),
    (r"\[ \d+ \]|Pixel Format", |_| Some(Line::BrokenFormat)),
    (r"Size\b", |_| Some(Line::BrokenSize)),
];

const HEADINGS: &str = concat!(
    r"ioctl : VIDIOC_ENUM_\w+$|Index : \d+$|Name :|[\w\s-]+ Controls$|[-=_*]{3,}$",
    r"|(?:Media )?Driver Info\b.*:$|/dev/(?:video|media|v4l-subdev)\d+$",
);

/// A shell's prompt with or without a command, or v4l2-ctl's command line after any prompt.
const PROMPTS: &str = concat!(
    r"[$#%\x{276f}\x{279c}](?:\s|$)|(?:\(\S+\) )?\[?[\w.-]+@[\w.-]+[^$#%]*[$#%](?:\s|$)",
    r"|(?:.*[\s$#%>/])?v4l2-ctl(?:\s+-.*)?$",
);

const DETAILS: &str = concat!(
    r"(?:Bus info|(?:Driver|Media) version|Capabilities|Device Caps|Model|Serial|Priority",
    r"|Hardware revision|(?:Interface|Entity) Info|ID|Type|Function|Flags|Pad 0x\w+|Link 0x\w+",
    r"|Video input|Format \w+ Capture(?: Multiplanar)?|Field|Bytes per Line|Size Image",
    r"|Number of planes|Plane \d+|Colorspace|Transfer Function|YCbCr(?:/HSV)? Encoding",
    r"|Quantization|Crop(?: Capability .*)?|Bounds|Default|Pixel Aspect|Selection(?: Video .*?)?",
    r"|Streaming Parameters .*|Read buffers) :",
    r"|(?:(?:Video|Metadata) (?:Capture|Output)(?: Multiplanar)?|Video Overlay|Read/Write",
    r"|Streaming|Extended Pix Format|Device Capabilities|I/O MC)$",
);

static PATTERNS: LazyLock<Vec<(Regex, Reader)>> = LazyLock::new(|| {
    let compile = |&(form, reader): &(&str, Reader)| {
        let pattern = form
            .replace(' ', r"\s*")
            .replace("SIZE", r"(\d+\s*x\s*\d+)")
            .replace("NUMBER", r"(\d+(?:[.,]\d+)?)");
        let pattern = Regex::new(&format!("(?i)^(?:{pattern})"));
        (pattern.expect("a valid pattern"), reader)
    };
    FORMS.iter().map(compile).collect()
});

impl Line {
    /// Reads a line that has been cleaned.
    pub(super) fn parse(text: &str) -> Self {
        let read = |(pattern, reader): &(Regex, Reader)| reader(&pattern.captures(text)?);
        PATTERNS.iter().find_map(read).unwrap_or(Self::Unknown)
    }
}

/// Reads `WIDTHxHEIGHT` or `WIDTH/HEIGHT`.
fn size(text: &str) -> Option<Size> {
    parse_size(&text.replace(' ', "").replace('/', "x")).ok()
}

fn rate(text: &str) -> Option<Rate> {
    Rate::from_rounded(&text.replace(',', "."))
}

fn discrete_rate(found: &Captures<'_>) -> Option<Line> {
    rate(&found[1]).map(|rate| Line::Rates(rate, rate))
}

fn range_of_rates(found: &Captures<'_>) -> Option<Line> {
    let (one, other) = (rate(&found[1])?, rate(&found[2])?);
    Some(Line::Rates(one.min(other), one.max(other)))
}

/// Reads a size, and the largest size and the step if they follow.
fn sizes(found: &Captures<'_>) -> Option<Line> {
    let or = |index, absent| {
        found
            .get(index)
            .map_or(Some(absent), |it| size(it.as_str()))
    };
    let min = size(&found[1])?;
    Some(Line::Sizes(min, or(2, min)?, or(3, Size::new(1, 1))?))
}

fn format(found: &Captures<'_>) -> Option<Line> {
    Some(Line::Format(found[1].replace(' ', "")))
}

/// Reads a line such as `hue 0x00980903 (int) : min=0 max=9 step=1 default=0 value=0 flags=slider`.
fn control(found: &Captures<'_>) -> Option<Line> {
    let id = found.get(2).map(|id| u32::from_str_radix(id.as_str(), 16));
    let (keys, flags) = found[4].split_once("flags=").unwrap_or((&found[4], ""));
    let flags = flags.split([',', ' ']).filter(|flag| !flag.is_empty());
    let mut control = ListedControl {
        name: found[1].to_lowercase(),
        id: id.transpose().ok()?,
        flags: flags.map(str::to_owned).collect(),
        ..ListedControl::default()
    };

    control.kind = match &*found[3].to_lowercase() {
        "int" => Some(ControlType::Int),
        "bool" => Some(ControlType::Bool),
        "menu" => Some(ControlType::Menu),
        "int64" | "intmenu" | "button" | "str" | "bitmask" | "u8" | "u16" | "u32" | "area"
        | "rect" | "unknown" => None,
        _ if control.id.is_some() => None,
        _ => return None,
    };
    // A control that will be left out can have keys of any shape.
    if control.kind.is_some() && control.identify().is_some() {
        // The name of a menu's current item follows in parentheses.
        for word in keys.split('(').next()?.split_whitespace() {
            let (key, number) = word.split_once('=')?;
            let field = match key {
                "min" => &mut control.min,
                "max" => &mut control.max,
                "step" => &mut control.step,
                "default" => &mut control.default,
                "value" => &mut control.value,
                _ => return None,
            };
            *field = Some(number.parse().ok()?);
        }
    }
    Some(Line::Control(control))
}
