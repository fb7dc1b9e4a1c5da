// SPDX-License-Identifier: GPL-2.0

//! The modes of a sensor that follows its producer: the producer's mode, and then its own.

use super::modes::Modes;
use crate::{
    feed::{FollowedMode, ProducerMode},
    mode_table::{code_for, standard, NANOS},
    sizes::SMALLEST_WINDOW,
};
use kernel::{prelude::*, sync::Arc};
use media::{
    pixel::{BusCode, Format, FormatSet, Fourcc, Interval, Model, Size, SizeRange, FORMATS},
    v4l2::colorimetry::Colorimetry,
};

/// The rates that the producer's size has after the producer's own, in frames a second.
const OTHER_RATES: [u32; 6] = [30, 25, 20, 15, 10, 5];

pub(super) struct Following {
    own: Arc<dyn Modes>,
    /// Whether the sensor's own modes are offered.
    has_own: bool,
    /// The producer's format, or YUYV if no camera can have that.
    format: &'static Format,
    code: BusCode,
    size: Size,
    interval: Interval,
    colorimetry: Colorimetry,
}

impl Following {
    pub(super) fn new(own: Arc<dyn Modes>, followed: &FollowedMode) -> Result<Self> {
        let ProducerMode { footage, interval } = followed.mode;
        let format = Format::find(footage.format.fourcc).or(Format::find(Fourcc::new(b"YUYV")));
        let format = format.ok_or(EINVAL)?;
        let interval = Interval::from_ratio(interval.numerator.into(), interval.denominator.into());
        let is_possible = interval
            .as_nanos()
            .is_some_and(|nanos| NANOS.contains(&nanos));
        Ok(Self {
            format,
            code: code_for(format),
            size: footage.size,
            interval: if is_possible {
                interval
            } else {
                own.usual_interval()
            },
            colorimetry: match footage.format.model() {
                Model::Yuv => Colorimetry::default().with_ycbcr(footage.encoding, footage.range),
                _ => Colorimetry::default(),
            },
            own,
            has_own: !followed.is_only_mode,
        })
    }

    /// Returns the nearest size to the producer's that `code` can have, if footage can become that.
    fn producers_size(&self, code: BusCode) -> Option<Size> {
        let step = if code == self.code {
            self.format.step()
        } else {
            self.own
                .size(code, 0)
                .filter(|_| self.has_own && !code.is_inter_coded())?;
            let mut kin = FORMATS
                .iter()
                .filter(|it| it.codes.first() == Some(&standard(code)));
            kin.find(|format| code_for(format) == code)?.step()
        };
        let fit = |length: u32, least, step: u32| (length - length % step.max(1)).max(least);
        Some(Size::new(
            fit(self.size.width, SMALLEST_WINDOW.width, step.width),
            fit(self.size.height, SMALLEST_WINDOW.height, step.height),
        ))
    }
}

/// Returns the entry at `index` of a list that has `first`, and then the different ones of `rest`.
fn led_by<T: Copy + PartialEq>(
    first: Option<T>,
    rest: &dyn Fn(u32) -> Option<T>,
    index: u32,
) -> Option<T> {
    let others = (0..u32::MAX)
        .map_while(rest)
        .filter(|it| Some(*it) != first);
    Iterator::chain(first.into_iter(), others).nth(index as usize)
}

impl Modes for Following {
    fn formats(&self) -> FormatSet {
        let mut formats = if self.has_own {
            self.own.formats()
        } else {
            FormatSet::EMPTY
        };
        formats.insert(self.format.fourcc);
        formats
    }

    fn code(&self, index: u32) -> Option<BusCode> {
        led_by(
            Some(self.code),
            &|index| self.own.code(index).filter(|_| self.has_own),
            index,
        )
    }

    fn size(&self, code: BusCode, index: u32) -> Option<SizeRange> {
        let first = self.producers_size(code).map(SizeRange::exact);
        led_by(
            first,
            &|index| self.own.size(code, index).filter(|_| self.has_own),
            index,
        )
    }

    fn interval(&self, code: BusCode, size: Size, index: u32) -> Option<Interval> {
        if self.producers_size(code) != Some(size) {
            return self
                .own
                .interval(code, size, index)
                .filter(|_| self.has_own);
        }
        let others = |index| {
            OTHER_RATES
                .get(index as usize)
                .copied()
                .map(Interval::from_fps)
        };
        led_by(Some(self.interval), &others, index)
    }

    fn initial(&self) -> (BusCode, Size) {
        (
            self.code,
            self.producers_size(self.code).unwrap_or(self.size),
        )
    }

    fn usual_interval(&self) -> Interval {
        self.interval
    }

    // Only frames of the producer's size can pass untouched. A reader of others gets the usual.
    fn usual_colorimetry(&self, size: Size) -> Colorimetry {
        match size == self.size {
            true => self.colorimetry,
            false => Colorimetry::default(),
        }
    }

    fn keeps_rate(&self) -> bool {
        false
    }
}
