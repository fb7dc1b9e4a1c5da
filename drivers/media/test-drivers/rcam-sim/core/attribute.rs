// SPDX-License-Identifier: GPL-2.0

//! The values of settings, as people type them into configfs and as module parameters.

use crate::{
    choices::Choice,
    control_table::ControlTable,
    lines,
    modes::{find_format, ModeTable},
    sizes::{self, SMALLEST_MODE, SMALLEST_WINDOW},
};
use core::fmt::{self, Display, Write};
use kernel::{
    prelude::*,
    str::{kstrtobool_bytes, parse_int::ParseInt, BStr, CString},
    sync::Arc,
};
use media::pixel::{FormatSet, Size, MAX_SIZE};

/// The longest `hold_ms` short of for ever: a day.
const MAX_HOLD_MS: u32 = 86_400_000;

/// The longest list of `sizes`.
const MAX_LISTED_SIZES: usize = 16;

/// The parts of a phrase.
type Phrase = &'static [&'static dyn Display];

/// A way to write a setting as text.
pub(crate) trait Syntax {
    type Value;

    /// Completes "... must be", in the message about a bad value.
    const ALLOWED: Phrase;

    /// Reads `text`, which has no white space around it, and may build on the `old` value.
    fn parse(text: &str, old: &Self::Value) -> Result<Self::Value>;

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result;
}

/// Reads what is to replace the `old` value of `name`. A bad one is `EINVAL`, and the log says why.
pub(crate) fn parse<S: Syntax>(name: &str, old: &S::Value, page: &[u8]) -> Result<S::Value> {
    struct Joined(Phrase);

    impl Display for Joined {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0.iter().try_for_each(|part| part.fmt(f))
        }
    }

    let Ok(text) = core::str::from_utf8(page).map(str::trim) else {
        pr_err!("{name} must be text in UTF-8\n");
        return Err(EINVAL);
    };
    S::parse(text, old).inspect_err(|error| {
        if *error == EINVAL {
            // The quotation shows characters that cannot be seen.
            let (allowed, text) = (Joined(S::ALLOWED), lines::beginning(text));
            pr_err!(
                "{}\n",
                format_args!("{name} must be {allowed} (and not {text:?})")
            );
        }
    })
}

/// Reads a yes or a no that is called `name`, as a setting would be.
pub fn parse_switch(name: &str, text: &[u8]) -> Result<bool> {
    parse::<Switch>(name, &false, text)
}

/// Returns `None` if `text` is `word`, in any letter case, and otherwise what `read` makes of it.
fn unless<T>(word: &str, text: &str, read: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    (!text.eq_ignore_ascii_case(word)).then(read).transpose()
}

/// Writes `items` with spaces between them, or `word` if there are none.
fn show_or(word: &str, items: impl Iterator<Item: Display>, out: &mut impl Write) -> fmt::Result {
    let mut separator = "";
    for item in items {
        write!(out, "{}{item}", core::mem::replace(&mut separator, " "))?;
    }
    out.write_str(if separator.is_empty() { word } else { "" })
}

impl<T: Choice> Syntax for T {
    type Value = T;
    const ALLOWED: Phrase = &[&"one of these words:", &T::LIST];

    fn parse(text: &str, _old: &T) -> Result<T> {
        let entry = T::WORDS.iter().find(|it| it.0.eq_ignore_ascii_case(text));
        Ok(entry.ok_or(EINVAL)?.1)
    }

    fn show(value: &T, out: &mut impl Write) -> fmt::Result {
        let entry = T::WORDS.iter().find(|it| it.1 == *value);
        out.write_str(entry.ok_or(fmt::Error)?.0)
    }
}

/// Yes or no.
pub(crate) struct Switch;

impl Syntax for Switch {
    type Value = bool;
    const ALLOWED: Phrase = &[&"1, y or on, or else 0, n or off"];

    fn parse(text: &str, _old: &bool) -> Result<bool> {
        kstrtobool_bytes(text.as_bytes())
    }

    fn show(value: &bool, out: &mut impl Write) -> fmt::Result {
        write!(out, "{}", u8::from(*value))
    }
}

/// The number of a video node.
pub(crate) struct NodeNumber;

impl Syntax for NodeNumber {
    type Value = Option<u8>;
    const ALLOWED: Phrase = &[&"auto, or a number from 0 to ", &u8::MAX];

    fn parse(text: &str, _old: &Self::Value) -> Result<Self::Value> {
        unless("auto", text, || {
            u8::from_str(BStr::from_bytes(text.as_bytes()))
        })
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        show_or("auto", value.iter(), out)
    }
}

/// A name of up to `LIMIT` bytes. It is never shortened.
pub(crate) struct Name<const LIMIT: usize>;

impl<const LIMIT: usize> Syntax for Name<LIMIT> {
    type Value = CString;
    const ALLOWED: Phrase = &[&"1 to ", &LIMIT, &" bytes, with no control character"];

    fn parse(text: &str, _old: &CString) -> Result<CString> {
        let is_control = |letter: char| letter.is_control() || letter == '\u{feff}';
        if !(1..=LIMIT).contains(&text.len()) || text.contains(is_control) {
            return Err(EINVAL);
        }
        CString::try_from_fmt(fmt!("{}", text))
    }

    fn show(value: &CString, out: &mut impl Write) -> fmt::Result {
        out.write_str(value.to_str().map_err(|_| fmt::Error)?)
    }
}

/// A sensor's own list of sizes.
pub(crate) struct Sizes;

impl Syntax for Sizes {
    type Value = Option<KVec<Size>>;
    const ALLOWED: Phrase = &[
        &"default, or a list of 1 to ",
        &MAX_LISTED_SIZES,
        &" sizes as WIDTHxHEIGHT, from ",
        &SMALLEST_WINDOW,
        &" to ",
        &MAX_SIZE,
    ];

    fn parse(text: &str, _old: &Self::Value) -> Result<Self::Value> {
        unless("default", text, || {
            let mut list = KVec::new();
            for word in lines::words(text) {
                sizes::insert(&mut list, sizes::parse(word, SMALLEST_WINDOW)?)?;
            }
            let is_allowed = (1..=MAX_LISTED_SIZES).contains(&list.len());
            is_allowed.then_some(list).ok_or(EINVAL)
        })
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        show_or("default", value.iter().flatten(), out)
    }
}

/// A camera's own list of formats.
pub(crate) struct Formats;

impl Syntax for Formats {
    type Value = Option<FormatSet>;
    const ALLOWED: Phrase = &[
        &"default, or a list of fourccs that rcam knows, such as YUYV, YU12, NV12, RGB3 and MJPG",
    ];

    fn parse(text: &str, _old: &Self::Value) -> Result<Self::Value> {
        unless("default", text, || {
            let mut set = FormatSet::EMPTY;
            for word in lines::words(text) {
                set.insert(find_format(word).ok_or(EINVAL)?.fourcc);
            }
            (set != FormatSet::EMPTY).then_some(set).ok_or(EINVAL)
        })
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        let formats = value.unwrap_or_default().iter();
        show_or("default", formats.map(|format| format.fourcc), out)
    }
}

/// A camera's own table of modes.
pub(crate) struct Modes;

impl Syntax for Modes {
    type Value = Option<Arc<ModeTable>>;
    const ALLOWED: Phrase =
        &[&"default, or lines of formats, sizes and rates, such as YUYV MJPG 640x480 30 7.5"];

    // configfs passes on less than a page, so a long table comes in parts.
    fn parse(text: &str, old: &Self::Value) -> Result<Self::Value> {
        unless("default", text, || {
            let table = match (old, text.strip_prefix('+')) {
                (Some(old), Some(more)) => old.extended(more),
                (_, more) => ModeTable::default().extended(more.unwrap_or(text)),
            };
            Ok(Arc::new(table?, GFP_KERNEL)?)
        })
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        match value {
            Some(table) => table.show(out),
            None => out.write_str("default"),
        }
    }
}

/// A camera's own choice of picture controls.
pub(crate) struct Controls;

impl Syntax for Controls {
    type Value = Option<Arc<ControlTable>>;
    const ALLOWED: Phrase = &[
        &"default, none, or a line for each control, such as gain min=0 max=100 step=1 default=0",
    ];

    fn parse(text: &str, _old: &Self::Value) -> Result<Self::Value> {
        unless("default", text, || {
            let table = unless("none", text, || ControlTable::parse(text))?;
            Ok(Arc::new(table.unwrap_or_default(), GFP_KERNEL)?)
        })
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        match value {
            Some(table) if table.entries().is_empty() => out.write_str("none"),
            Some(table) => table.show(out),
            None => out.write_str("default"),
        }
    }
}

/// For how many milliseconds a feed's last frame is held. `None` is for ever.
pub(crate) struct Hold;

impl Syntax for Hold {
    type Value = Option<u32>;
    const ALLOWED: Phrase = &[&"forever, or milliseconds from 0 to ", &MAX_HOLD_MS];

    fn parse(text: &str, _old: &Self::Value) -> Result<Self::Value> {
        // Module parameters say -1 for "forever".
        let word = if text == "-1" { text } else { "forever" };
        unless(word, text, || {
            let time = u32::from_str(BStr::from_bytes(text.as_bytes()))?;
            (time <= MAX_HOLD_MS).then_some(time).ok_or(EINVAL)
        })
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        show_or("forever", value.iter(), out)
    }
}

/// The largest frame, which is at least `WIDTH` by `HEIGHT`.
pub(crate) struct MaxSize<const WIDTH: u32, const HEIGHT: u32>;
pub(crate) type SensorMaxSize = MaxSize<{ SMALLEST_MODE.width }, { SMALLEST_MODE.height }>;
pub(crate) type FeedMaxSize = MaxSize<{ SMALLEST_WINDOW.width }, { SMALLEST_WINDOW.height }>;

impl<const WIDTH: u32, const HEIGHT: u32> Syntax for MaxSize<WIDTH, HEIGHT> {
    type Value = Size;
    const ALLOWED: Phrase = &[
        &"WIDTHxHEIGHT, from ",
        &Size::new(WIDTH, HEIGHT),
        &" to ",
        &MAX_SIZE,
    ];

    fn parse(text: &str, _old: &Size) -> Result<Size> {
        sizes::parse(text, Size::new(WIDTH, HEIGHT))
    }

    fn show(value: &Size, out: &mut impl Write) -> fmt::Result {
        write!(out, "{value}")
    }
}

/// Another camera, by its number.
pub(crate) struct CameraName;

impl Syntax for CameraName {
    type Value = Option<u8>;
    const ALLOWED: Phrase = &[&"none, or the device of a camera, such as rcam.00"];

    fn parse(text: &str, _old: &Self::Value) -> Result<Self::Value> {
        unless("none", text, || {
            let digits = text.strip_prefix("rcam.").ok_or(EINVAL)?;
            digits.parse().map_err(|_| EINVAL)
        })
    }

    fn show(value: &Self::Value, out: &mut impl Write) -> fmt::Result {
        match value {
            Some(number) => write!(out, "rcam.{number:02}"),
            None => out.write_str("none"),
        }
    }
}
