// SPDX-License-Identifier: GPL-2.0

//! The picture controls that a camera has chosen, with their ranges.

use crate::lines::{self, Line};
use kernel::{
    alloc::flags::GFP_KERNEL_ACCOUNT,
    fmt::{self, Write},
    prelude::*,
};
use media::v4l2::ctrl::{Control, Id};

/// The controls of `preset=webcam`.
pub(crate) const WEBCAM: &str = "\
    brightness; contrast; saturation; white_balance_automatic; gamma; gain; power_line_frequency
    white_balance_temperature; sharpness; backlight_compensation; auto_exposure
    exposure_time_absolute; exposure_dynamic_framerate; pan_absolute; tilt_absolute
    focus_absolute; focus_automatic_continuous; zoom_absolute";

/// The last item of both menus.
const LAST_ITEM: i32 = 3;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Integer,
    Boolean,
    Menu,
}

/// One control of a camera.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    /// What v4l2-ctl calls it.
    name: &'static str,
    pub(crate) id: Id,
    kind: Kind,
    pub(crate) min: i32,
    pub(crate) max: i32,
    step: i32,
    default: i32,
    /// The value at which the control starts and leaves the picture untouched, if one is given.
    neutral: Option<i32>,
    /// A bit for each item that a menu leaves out.
    skip: i32,
}

/// The controls that there are, as they are unless a table says otherwise.
const KNOWN: &[Entry] = &[
    integer("brightness", Id::BRIGHTNESS, [0, 255, 1, 128]),
    integer("contrast", Id::CONTRAST, [0, 255, 1, 128]),
    integer("saturation", Id::SATURATION, [0, 255, 1, 128]),
    integer("hue", Id::HUE, [-180, 180, 1, 0]),
    boolean("white_balance_automatic", Id::AUTO_WHITE_BALANCE, true),
    integer("gamma", Id::GAMMA, [72, 500, 1, 100]),
    boolean("gain_automatic", Id::AUTOGAIN, true),
    integer("gain", Id::GAIN, [0, 255, 1, 0]),
    boolean("horizontal_flip", Id::HFLIP, false),
    boolean("vertical_flip", Id::VFLIP, false),
    menu("power_line_frequency", Id::POWER_LINE_FREQUENCY, 2, 0, 1),
    integer(
        "white_balance_temperature",
        Id::WHITE_BALANCE_TEMPERATURE,
        [2000, 6500, 1, 4000],
    ),
    integer("sharpness", Id::SHARPNESS, [0, 255, 1, 128]),
    integer(
        "backlight_compensation",
        Id::BACKLIGHT_COMPENSATION,
        [0, 2, 1, 0],
    ),
    // Like most webcams, it has only "Manual Mode" and "Aperture Priority Mode".
    menu("auto_exposure", Id::EXPOSURE_AUTO, 3, 0b0101, 3),
    integer(
        "exposure_time_absolute",
        Id::EXPOSURE_ABSOLUTE,
        [3, 2047, 1, 250],
    ),
    boolean(
        "exposure_dynamic_framerate",
        Id::EXPOSURE_AUTO_PRIORITY,
        false,
    ),
    integer("pan_absolute", Id::PAN_ABSOLUTE, [-36000, 36000, 3600, 0]),
    integer("tilt_absolute", Id::TILT_ABSOLUTE, [-36000, 36000, 3600, 0]),
    integer("focus_absolute", Id::FOCUS_ABSOLUTE, [0, 250, 5, 0]),
    boolean("focus_automatic_continuous", Id::FOCUS_AUTO, true),
    integer("zoom_absolute", Id::ZOOM_ABSOLUTE, [100, 500, 1, 100]),
];

const fn integer(name: &'static str, id: Id, [min, max, step, default]: [i32; 4]) -> Entry {
    Entry {
        name,
        id,
        kind: Kind::Integer,
        min,
        max,
        step,
        default,
        neutral: None,
        skip: 0,
    }
}

const fn boolean(name: &'static str, id: Id, default: bool) -> Entry {
    Entry {
        kind: Kind::Boolean,
        ..integer(name, id, [0, 1, 1, default as i32])
    }
}

const fn menu(name: &'static str, id: Id, max: i32, skip: i32, default: i32) -> Entry {
    Entry {
        kind: Kind::Menu,
        skip,
        ..integer(name, id, [0, max, 1, default])
    }
}

impl Entry {
    fn parse(line: Line<'_>) -> Result<Self> {
        let mut words = line.words();
        let name = words.next().unwrap_or_default();
        let known = KNOWN.iter().find(|it| it.name.eq_ignore_ascii_case(name));
        let mut this = *known.ok_or_else(|| line.refuse(name, "is no control that rcam knows"))?;

        for word in words {
            let (key, value) = word.split_once('=').unwrap_or((word, ""));
            if key.eq_ignore_ascii_case("neutral") {
                this.neutral = Some(this.default);
            }
            let field = this.fields().find(|(it, _)| it.eq_ignore_ascii_case(key));
            let (_, field) = field.ok_or_else(|| line.refuse(key, "is no key of this control"))?;
            *field = value
                .parse()
                .map_err(|_| line.refuse(word, "has no number of 32 bits"))?;
        }
        match this.problem() {
            Some(problem) => Err(line.refuse(name, problem)),
            None => Ok(this),
        }
    }

    /// Lists the keys that this control has, and their values.
    fn fields(&mut self) -> impl Iterator<Item = (&'static str, &mut i32)> {
        let has_range = self.kind != Kind::Boolean;
        let fields = [
            has_range.then_some(("min", &mut self.min)),
            has_range.then_some(("max", &mut self.max)),
            (self.kind == Kind::Integer).then_some(("step", &mut self.step)),
            Some(("default", &mut self.default)),
            self.neutral.as_mut().map(|neutral| ("neutral", neutral)),
            (self.kind == Kind::Menu).then_some(("skip", &mut self.skip)),
        ];
        fields.into_iter().flatten()
    }

    fn problem(&self) -> Option<&'static str> {
        let is_menu = self.kind == Kind::Menu;
        Some(if !(self.min..=self.max).contains(&self.default) {
            "has its default outside its range"
        } else if self.step < 1 {
            "has a step below 1"
        } else if !self.is_on_step(self.default) {
            "has its default between two steps"
        } else if is_menu
            && (self.min < 0 || self.max > LAST_ITEM || self.skip >> LAST_ITEM >> 1 != 0)
        {
            "has only the items 0 to 3"
        } else if self.skips(self.default) {
            "skips its default"
        } else if self.neutral.is_some_and(|value| !self.admits(value)) {
            "cannot have its neutral value"
        } else {
            return None;
        })
    }

    fn is_on_step(&self, value: i32) -> bool {
        value
            .abs_diff(self.min)
            .checked_rem(self.step.unsigned_abs())
            == Some(0)
    }

    fn skips(&self, item: i32) -> bool {
        (0..=LAST_ITEM).contains(&item) && self.skip & (1 << item) != 0
    }

    fn admits(&self, value: i32) -> bool {
        (self.min..=self.max).contains(&value) && self.is_on_step(value) && !self.skips(value)
    }

    /// Returns the value with which the control starts.
    pub(crate) fn initial(&self) -> i64 {
        self.neutral.unwrap_or(self.default).into()
    }

    /// Returns the value at which the control leaves the picture untouched.
    pub(crate) fn neutral(&self) -> i64 {
        // A zoom or a flip that is on by default shows, unless the table makes that neutral.
        let usual = match self.id {
            Id::ZOOM_ABSOLUTE | Id::HFLIP | Id::VFLIP => self.min,
            _ => self.default,
        };
        self.neutral.unwrap_or(usual).into()
    }

    pub(crate) fn to_control(self) -> Control {
        let (range, default) = (self.min.into()..=self.max.into(), self.default.into());
        let wide = |number: i32| number.unsigned_abs().into();
        match self.kind {
            Kind::Integer => Control::integer(self.id, range, default).step(wide(self.step)),
            Kind::Boolean => Control::boolean(self.id).with_default(default),
            Kind::Menu => Control::standard_menu(self.id, range, wide(self.skip), default),
        }
    }
}

/// Different controls, in the order given.
#[derive(Default)]
pub(crate) struct ControlTable(KVec<Entry>);

impl ControlTable {
    /// Reads a control from each line of `text`, or logs where `text` is wrong.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut this = Self::default();
        for line in lines::of("controls", text) {
            let entry = Entry::parse(line)?;
            if this.find(entry.id).is_some() {
                return Err(line.refuse(entry.name, "comes twice"));
            }
            this.0.push(entry, GFP_KERNEL_ACCOUNT)?;
        }
        (!this.0.is_empty()).then_some(this).ok_or(EINVAL)
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.0
    }

    pub(crate) fn find(&self, id: Id) -> Option<&Entry> {
        self.0.iter().find(|entry| entry.id == id)
    }

    pub(crate) fn show(&self, out: &mut impl Write) -> fmt::Result {
        for (index, mut entry) in self.0.iter().copied().enumerate() {
            write!(out, "{}{}", if index == 0 { "" } else { "\n" }, entry.name)?;
            entry
                .fields()
                .try_for_each(|(key, value)| write!(out, " {key}={value}"))?;
        }
        Ok(())
    }
}
