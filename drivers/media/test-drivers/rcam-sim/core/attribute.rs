// SPDX-License-Identifier: GPL-2.0

//! The values of settings, as people type them into configfs and as module parameters.

use crate::{
    control_table::ControlTable,
    feed::Unlabelled,
    mode_table::{find_format, ModeTable},
    settings::{DmaQuirk, HiddenControls, Orientation, Preset, Settings, MAX_HOLD_MS},
    sizes::{self, SizeList, SMALLEST_MODE, SMALLEST_WINDOW},
    table,
};
use kernel::{
    fmt::{self, Write},
    prelude::*,
    str::{CString, Formatter},
    sync::Arc,
};
use media::pixel::{Encoding, FormatSet, Size};

/// Gives [`Settings`] a way to read and show each of these fields.
macro_rules! by_name {
    ($($field:ident: $syntax:ty,)*) => {
        impl Settings {
            /// Changes the setting `name` to what `text` says.
            ///
            /// A bad value is `EINVAL`, and the kernel log says what is allowed.
            pub fn set(&mut self, name: &str, text: &[u8]) -> Result {
                match name {
                    $(stringify!($field) => {
                        self.$field = parse::<$syntax>(name, &self.$field, text)?;
                    })*
                    _ => return Err(ENOENT),
                }
                Ok(())
            }

            /// Writes the setting `name`, in a way that [`Settings::set`] takes.
            pub fn show(&self, name: &str, out: &mut Formatter<'_>) -> fmt::Result {
                match name {
                    $(stringify!($field) => <$syntax>::show(&self.$field, out),)*
                    _ => Err(fmt::Error),
                }
            }
        }
    };
}

by_name! {
    io_mc: Switch,
    mplane: Switch,
    contiguous: Switch,
    any_size: Switch,
    max_size: MaxSize,
    node: NodeNumber,
    card: CardName,
    driver: DriverName,
    orientation: Orientation,
    rotation: Rotation,
    subdev_intervals: Switch,
    dma_quirk: DmaQuirk,
    sizes: Sizes,
    formats: Formats,
    feed: Switch,
    lossless: Switch,
    hold_ms: Hold,
    feed_node: NodeNumber,
    metadata: Switch,
    preset: Preset,
    modes: Modes,
    controls: Controls,
    hidden_controls: HiddenControls,
    follow_producer: Switch,
    feed_encoding: Unlabelled,
    feed_from: CameraName,
    feed_max_size: FeedMaxSize,
}

impl Settings {
    /// Like [`Settings::set`], with the text that `value` is written as.
    pub fn set_display(&mut self, name: &str, value: impl fmt::Display) -> Result {
        self.set(name, CString::try_from_fmt(fmt!("{}", value))?.to_bytes())
    }
}

/// Reads a yes or a no that is called `name`, as [`Settings::set`] does.
pub fn parse_switch(name: &str, text: &[u8]) -> Result<bool> {
    parse::<Switch>(name, &false, text)
}

/// A way to write a setting as text.
trait Syntax {
    type Value;

    /// Completes "... must be", in the message about a bad value.
    const ALLOWED: &'static str;

    /// Reads `text`, which has no white space around it. A bad value is `EINVAL`.
    fn parse(text: &str) -> Result<Self::Value>;

    /// Like [`Syntax::parse`], for a text that may build on the `old` value.
    fn amend(_old: &Self::Value, text: &str) -> Result<Self::Value> {
        Self::parse(text)
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result;
}

/// Reads what is to replace the `old` value of `name`, and explains a refusal in the kernel log.
fn parse<S: Syntax>(name: &str, old: &S::Value, page: &[u8]) -> Result<S::Value> {
    // Some editors begin a file with a byte order mark, which would hide in a name.
    let page = page.strip_prefix("\u{feff}".as_bytes()).unwrap_or(page);
    let text = core::str::from_utf8(page).map_err(|_| EINVAL);
    text.and_then(|text| S::amend(old, text.trim()))
        .inspect_err(|error| {
            if *error == EINVAL {
                pr_err!("{} must be {}\n", name, S::ALLOWED);
            }
        })
}

/// Finds `text` among `words`, in any letter case.
fn lookup<T: Copy>(words: &[(&str, T)], text: &str) -> Result<T> {
    let entry = words
        .iter()
        .find(|(word, _)| word.eq_ignore_ascii_case(text));
    entry.map(|(_, value)| *value).ok_or(EINVAL)
}

/// Yes or no. `kstrtobool` would take any word by its first letter, "never mind" included.
struct Switch;

impl Syntax for Switch {
    type Value = bool;
    const ALLOWED: &'static str = "1, y, yes, true or on, or else 0, n, no, false or off";

    fn parse(text: &str) -> Result<bool> {
        let among = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        if among(["1", "y", "yes", "true", "on"]) {
            Ok(true)
        } else if among(["0", "n", "no", "false", "off"]) {
            Ok(false)
        } else {
            Err(EINVAL)
        }
    }

    fn show(value: &bool, out: &mut impl Write) -> fmt::Result {
        out.write_str(if *value { "1" } else { "0" })
    }
}

/// The number of a video node.
struct NodeNumber;

impl Syntax for NodeNumber {
    type Value = Option<u8>;
    const ALLOWED: &'static str = "auto, or a number from 0 to 255";

    fn parse(text: &str) -> Result<Option<u8>> {
        lookup(&[("auto", None)], text).or_else(|_| text.parse().map(Some).map_err(|_| EINVAL))
    }

    fn show(value: &Option<u8>, out: &mut impl Write) -> fmt::Result {
        match value {
            Some(number) => write!(out, "{number}"),
            None => out.write_str("auto"),
        }
    }
}

/// Makes a name that fits a C array of `limit + 1` bytes. It is never shortened.
fn parse_name(text: &str, limit: usize) -> Result<CString> {
    if !(1..=limit).contains(&text.len()) || text.chars().any(char::is_control) {
        return Err(EINVAL);
    }
    CString::try_from_fmt(fmt!("{}", text))
}

/// Defines the syntax of a name of up to `$limit` bytes.
macro_rules! name_syntax {
    ($(#[$doc:meta])* $syntax:ident, $limit:literal) => {
        $(#[$doc])*
        struct $syntax;

        impl Syntax for $syntax {
            type Value = CString;
            const ALLOWED: &'static str =
                concat!("1 to ", $limit, " bytes of UTF-8, without control characters");

            fn parse(text: &str) -> Result<CString> {
                parse_name(text, $limit)
            }

            fn show(value: &CString, out: &mut impl Write) -> fmt::Result {
                out.write_str(value.to_str().map_err(|_| fmt::Error)?)
            }
        }
    };
}

name_syntax!(
    /// The `card` of `VIDIOC_QUERYCAP`.
    CardName,
    31
);
name_syntax!(
    /// The `driver` of `VIDIOC_QUERYCAP`.
    DriverName,
    15
);

/// Reads `default`, or else passes `add` each item of a list that is not empty.
fn parse_list<T>(text: &str, mut list: T, add: fn(&mut T, &str) -> Result) -> Result<Option<T>> {
    if text.eq_ignore_ascii_case("default") {
        return Ok(None);
    }
    let mut outcome = Err(EINVAL);
    for item in table::words(text) {
        outcome = Ok(add(&mut list, item)?);
    }
    outcome.map(|()| Some(list))
}

fn show_list<T: core::fmt::Display>(
    list: Option<impl Iterator<Item = T>>,
    out: &mut impl Write,
) -> fmt::Result {
    let Some(items) = list else {
        return out.write_str("default");
    };
    for (index, item) in items.enumerate() {
        write!(out, "{}{item}", if index == 0 { "" } else { " " })?;
    }
    Ok(())
}

/// A sensor's own list of sizes.
struct Sizes;

impl Syntax for Sizes {
    type Value = Option<SizeList>;
    const ALLOWED: &'static str =
        "default, or a list of 1 to 16 sizes as WIDTHxHEIGHT, from 32x32 to 7680x4320";

    fn parse(text: &str) -> Result<Option<SizeList>> {
        parse_list(text, SizeList::EMPTY, |list, item| {
            list.insert(sizes::parse(item, SMALLEST_WINDOW)?)
        })
    }

    fn show(value: &Option<SizeList>, out: &mut impl Write) -> fmt::Result {
        show_list(value.as_ref().map(|list| list.as_slice().iter()), out)
    }
}

/// A camera's own list of formats.
struct Formats;

impl Syntax for Formats {
    type Value = Option<FormatSet>;
    const ALLOWED: &'static str =
        "default, or a list of fourccs that rcam knows, such as YUYV, YU12, NV12, RGB3 and MJPG";

    fn parse(text: &str) -> Result<Option<FormatSet>> {
        parse_list(text, FormatSet::EMPTY, |set, item| {
            set.insert(find_format(item).ok_or(EINVAL)?.fourcc);
            Ok(())
        })
    }

    fn show(value: &Option<FormatSet>, out: &mut impl Write) -> fmt::Result {
        show_list(value.map(|set| set.iter().map(|format| format.fourcc)), out)
    }
}

/// A camera's own table of modes.
struct Modes;

impl Syntax for Modes {
    type Value = Option<Arc<ModeTable>>;
    const ALLOWED: &'static str =
        "default, or lines of formats, sizes and rates, such as YUYV MJPG 640x480 30 7.5";

    fn parse(text: &str) -> Result<Self::Value> {
        Self::amend(&None, text)
    }

    // configfs passes on less than a page, so a long table comes in parts.
    fn amend(old: &Self::Value, text: &str) -> Result<Self::Value> {
        let table = match (old, text.strip_prefix('+')) {
            _ if text.eq_ignore_ascii_case("default") => return Ok(None),
            (Some(old), Some(more)) => old.extended(more),
            (_, more) => ModeTable::default().extended(more.unwrap_or(text)),
        };
        Ok(Some(Arc::new(table?, GFP_KERNEL)?))
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        match value {
            Some(table) => table.show(out),
            None => out.write_str("default"),
        }
    }
}

/// A camera's own choice of picture controls.
struct Controls;

impl Syntax for Controls {
    type Value = Option<Arc<ControlTable>>;
    const ALLOWED: &'static str =
        "default, none, or a line for each control, such as gain min=0 max=100 step=1 default=0";

    fn parse(text: &str) -> Result<Self::Value> {
        let table = match text {
            _ if text.eq_ignore_ascii_case("default") => return Ok(None),
            _ if text.eq_ignore_ascii_case("none") => ControlTable::default(),
            _ => ControlTable::parse(text)?,
        };
        Ok(Some(Arc::new(table, GFP_KERNEL)?))
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        match value {
            Some(table) if table.entries().is_empty() => out.write_str("none"),
            Some(table) => table.show(out),
            None => out.write_str("default"),
        }
    }
}

/// For how long a feed's last frame is held.
struct Hold;

impl Syntax for Hold {
    type Value = Option<u32>;
    const ALLOWED: &'static str = "forever, or a number of milliseconds from 0 to 86400000";

    fn parse(text: &str) -> Result<Option<u32>> {
        // The module parameter has only numbers, so -1 is known here too.
        lookup(&[("forever", None), ("-1", None)], text).or_else(|_| {
            let time = text.parse().ok().filter(|time| *time <= MAX_HOLD_MS);
            time.map(Some).ok_or(EINVAL)
        })
    }

    fn show(value: &Option<u32>, out: &mut impl Write) -> fmt::Result {
        match value {
            Some(time) => write!(out, "{time}"),
            None => out.write_str("forever"),
        }
    }
}

/// The largest frame of a sensor.
struct MaxSize;

impl Syntax for MaxSize {
    type Value = Size;
    const ALLOWED: &'static str = "WIDTHxHEIGHT, from 320x240 to 7680x4320";

    fn parse(text: &str) -> Result<Size> {
        sizes::parse(text, SMALLEST_MODE)
    }

    fn show(value: &Size, out: &mut impl Write) -> fmt::Result {
        write!(out, "{value}")
    }
}

/// The largest frame of a feed.
struct FeedMaxSize;

impl Syntax for FeedMaxSize {
    type Value = Size;
    const ALLOWED: &'static str = "WIDTHxHEIGHT, from 32x32 to 7680x4320";

    fn parse(text: &str) -> Result<Size> {
        sizes::parse(text, SMALLEST_WINDOW)
    }

    fn show(value: &Size, out: &mut impl Write) -> fmt::Result {
        write!(out, "{value}")
    }
}

/// Another camera, by its number.
struct CameraName;

impl Syntax for CameraName {
    type Value = Option<u8>;
    const ALLOWED: &'static str = "none, or the device of a camera, such as rcam.00";

    fn parse(text: &str) -> Result<Option<u8>> {
        lookup(&[("none", None)], text).or_else(|_| {
            let number = text
                .strip_prefix("rcam.")
                .and_then(|digits| digits.parse().ok());
            number.map(Some).ok_or(EINVAL)
        })
    }

    fn show(value: &Option<u8>, out: &mut impl Write) -> fmt::Result {
        match value {
            Some(number) => write!(out, "rcam.{number:02}"),
            None => out.write_str("none"),
        }
    }
}

/// How a sensor is mounted, in degrees.
struct Rotation;

/// Defines the syntax of a choice among words.
macro_rules! word_syntax {
    ($syntax:ty, $value:ty, $allowed:literal, [$($word:literal => $meaning:expr,)*]) => {
        impl Syntax for $syntax {
            type Value = $value;
            const ALLOWED: &'static str = $allowed;

            fn parse(text: &str) -> Result<$value> {
                lookup(&[$(($word, $meaning),)*], text)
            }

            fn show(value: &$value, out: &mut impl Write) -> fmt::Result {
                let words = [$(($word, $meaning),)*];
                let entry = words.iter().find(|(_, meaning)| meaning == value);
                out.write_str(entry.ok_or(fmt::Error)?.0)
            }
        }
    };
}

word_syntax!(Rotation, u32, "0, 90, 180 or 270", [
    "0" => 0,
    "90" => 90,
    "180" => 180,
    "270" => 270,
]);

word_syntax!(Orientation, Orientation, "front, back or external", [
    "front" => Orientation::Front,
    "back" => Orientation::Back,
    "external" => Orientation::External,
]);

word_syntax!(Unlabelled, Unlabelled, "default, bt601, bt709, bt2020 or auto", [
    "default" => Unlabelled::Unknown,
    "bt601" => Unlabelled::Is(Encoding::Bt601),
    "bt709" => Unlabelled::Is(Encoding::Bt709),
    "bt2020" => Unlabelled::Is(Encoding::Bt2020),
    "auto" => Unlabelled::BySize,
]);

word_syntax!(Preset, Preset, "none or webcam", [
    "none" => Preset::None,
    "webcam" => Preset::Webcam,
]);

word_syntax!(HiddenControls, Option<HiddenControls>, "default, none, sensor, faults or all", [
    "default" => None,
    "none" => Some(HiddenControls { sensor: false, faults: false }),
    "sensor" => Some(HiddenControls { sensor: true, faults: false }),
    "faults" => Some(HiddenControls { sensor: false, faults: true }),
    "all" => Some(HiddenControls { sensor: true, faults: true }),
]);

word_syntax!(
    DmaQuirk,
    DmaQuirk,
    "none, interleaved-only, one-segment, one-at-a-time, few-descriptors, no-result, \
     callback-in-issue, slow-to-stop, free-running, early-completion, shifting-fifo, \
     length-limit or loses-state",
    [
        "none" => DmaQuirk::None,
        "interleaved-only" => DmaQuirk::InterleavedOnly,
        "one-segment" => DmaQuirk::OneSegment,
        "one-at-a-time" => DmaQuirk::OneAtATime,
        "few-descriptors" => DmaQuirk::FewDescriptors,
        "no-result" => DmaQuirk::NoResult,
        "callback-in-issue" => DmaQuirk::CallbackInIssue,
        "slow-to-stop" => DmaQuirk::SlowToStop,
        "free-running" => DmaQuirk::FreeRunning,
        "early-completion" => DmaQuirk::EarlyCompletion,
        "shifting-fifo" => DmaQuirk::ShiftingFifo,
        "length-limit" => DmaQuirk::LengthLimit,
        "loses-state" => DmaQuirk::LosesState,
    ]
);
