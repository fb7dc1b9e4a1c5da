// SPDX-License-Identifier: GPL-2.0

//! A table of modes, and the nearest of them to a request.

use crate::sizes::SMALLEST_MODE;
use kernel::{alloc::flags::GFP_KERNEL_ACCOUNT, prelude::*, sync::Arc};
use media::{
    pixel::{
        select_size, BusCode, Format, FormatSet, Interval, Model, Rect, Size, SizeRange, FORMATS,
        MAX_SIZE,
    },
    v4l2::{
        colorimetry::{Colorimetry, Conversions},
        format::BusFormat,
        subdev::{CodeInfo, PadState},
    },
};

/// The intervals of 1000 and of 0.1 frames a second, in nanoseconds.
pub(super) const NANOS: core::ops::RangeInclusive<u64> = 1_000_000..=10_000_000_000;

/// The low bits of a bus code, which are all that the standard ones use.
const STANDARD_BITS: u32 = 16;

/// Returns the bus code that stands for `format` alone.
///
/// A sensor lists sizes by bus code, and several formats are made from one. So all of those but the
/// first get a variant of that code, with a number in the upper bits.
pub(crate) fn code_for(format: &Format) -> BusCode {
    let code = format.codes.first();
    let earlier = FORMATS
        .iter()
        .take_while(|other| other.fourcc != format.fourcc);
    let variant = earlier.filter(|other| other.codes.first() == code).count() as u32;
    BusCode(code.map_or(0, |code| code.0) | (variant << STANDARD_BITS))
}

/// Returns the standard code of which `code` is a variant.
pub(crate) fn standard(code: BusCode) -> BusCode {
    BusCode(code.0 & ((1 << STANDARD_BITS) - 1))
}

/// Different intervals, in the order in which they are listed. Many sizes share one list.
pub(super) type Rates = Arc<KVec<Interval>>;

/// Makes a list of `intervals`, less those that come again.
pub(super) fn rates(intervals: impl Iterator<Item = Interval>) -> Result<Rates> {
    let mut rates = KVec::new();
    for interval in intervals {
        if !rates.contains(&interval) {
            rates.push(interval, GFP_KERNEL_ACCOUNT)?;
        }
    }
    Ok(Arc::new(rates, GFP_KERNEL_ACCOUNT)?)
}

/// One size or a range of them, and its rates.
#[derive(Clone)]
pub(super) struct Mode {
    pub(super) sizes: SizeRange,
    pub(super) rates: Rates,
}

impl PartialEq for Mode {
    fn eq(&self, other: &Self) -> bool {
        self.sizes == other.sizes && **self.rates == **other.rates
    }
}

/// The modes of one bus code.
pub(super) struct Row {
    pub(super) code: BusCode,
    /// The first of the formats that are made from the code.
    pub(super) format: &'static Format,
    pub(super) modes: KVec<Mode>,
}

/// Bus codes, the sizes of each, and the rates of each size, in the order in which they are listed.
#[derive(Default)]
pub(crate) struct ModeTable {
    pub(super) rows: KVec<Row>,
    /// The pixel formats that it has rows for.
    pub(crate) formats: FormatSet,
    /// Whether several formats share a code, and a new mode keeps the rate, as with a sensor on a
    /// board. Otherwise each format has its [`code_for`], and a new mode resets the rate.
    pub(crate) is_grid: bool,
    /// The size that the sensor starts nearest to, if not the first.
    pub(super) usual_size: Option<Size>,
    /// The interval that a mode starts nearest to, if not that of 30 frames a second.
    pub(super) usual_interval: Option<Interval>,
    /// The one size that has a colorimetry of its own, unless a reader asks for another.
    pub(super) usual_colorimetry: Option<(Size, Colorimetry)>,
}

impl ModeTable {
    /// Returns the modes of `code`, from which `format` is made. Its row is added if need be.
    pub(super) fn modes_mut(
        &mut self,
        code: BusCode,
        format: &'static Format,
    ) -> Result<&mut KVec<Mode>> {
        self.formats.insert(format.fourcc);
        if self.row(code).is_none() {
            let modes = KVec::new();
            self.rows.push(
                Row {
                    code,
                    format,
                    modes,
                },
                GFP_KERNEL_ACCOUNT,
            )?;
        }
        let row = self.rows.iter_mut().find(|row| row.code == code);
        Ok(&mut row.ok_or(EINVAL)?.modes)
    }

    fn row(&self, code: BusCode) -> Option<&Row> {
        self.rows.iter().find(|row| row.code == code)
    }

    pub(crate) fn formats_with_own_code(&self) -> impl Iterator<Item = &'static Format> + '_ {
        let rows = self.rows.iter().filter(|_| !self.is_grid);
        rows.map(|row| row.format)
    }

    pub(crate) fn code(&self, index: u32) -> Option<CodeInfo> {
        let Row { code, format, .. } = *self.rows.get(index as usize)?;
        let conversions = match format.model() {
            Model::Yuv => Conversions::ENCODING_AND_RANGE,
            _ => Conversions::NONE,
        };
        Some(CodeInfo { code, conversions })
    }

    pub(crate) fn sizes(&self, code: BusCode, index: u32) -> Option<SizeRange> {
        Some(self.row(code)?.modes.get(index as usize)?.sizes)
    }

    /// Returns the intervals of one mode, or none if the table lacks it.
    pub(crate) fn intervals(&self, code: BusCode, size: Size) -> &[Interval] {
        let mut modes = self.row(code).into_iter().flat_map(|row| &row.modes);
        let mode = modes.find(|mode| mode.sizes.contains(size));
        mode.map_or(&[], |mode| &mode.rates)
    }

    /// Returns whether a reader can have frames of the compressed `format` in `size`.
    pub(crate) fn passes(&self, format: &Format, size: Size) -> bool {
        let mut rows = self
            .rows
            .iter()
            .filter(|it| it.format.codes == format.codes);
        rows.any(|row| !self.intervals(row.code, size).is_empty())
    }

    /// Returns the nearest interval to `request`, or to the usual one if there is no request.
    pub(crate) fn nearest_interval(
        &self,
        format: &BusFormat,
        request: Option<Interval>,
    ) -> Interval {
        let usual = self.usual_interval.unwrap_or(Interval::from_fps(30));
        let wish = request
            .filter(|it| it.as_nanos().is_some())
            .unwrap_or(usual);
        let listed = self.intervals(format.code, format.size);
        wish.nearest(listed.iter().copied()).unwrap_or(usual)
    }

    pub(crate) fn nearest_format(&self, request: BusFormat) -> BusFormat {
        let Some(row) = self.row(request.code).or(self.rows.first()) else {
            return request;
        };
        let sizes = row.modes.iter().map(|mode| mode.sizes);
        // rcam asks for a size from the list, and looking for that costs less than ranking them.
        let size = match sizes.clone().any(|range| range.min == request.size) {
            true => request.size,
            false => select_size(request.size, sizes).unwrap_or(SMALLEST_MODE),
        };
        let wish = match self.usual_colorimetry {
            _ if request.set_csc => request.colorimetry,
            Some((special, colorimetry)) if special == size => colorimetry,
            _ => Colorimetry::default(),
        };
        BusFormat {
            code: row.code,
            size,
            colorimetry: Colorimetry::granted(row.format.color_model(), wish),
            // Kept, so that setting a format that was read back changes nothing.
            set_csc: request.set_csc && row.format.model() == Model::Yuv,
        }
    }

    /// Returns the state in the first row.
    pub(crate) fn initial_state(&self) -> PadState {
        let code = self.rows.first().map_or(BusCode(0), |row| row.code);
        let first = self.sizes(code, 0).map_or(SMALLEST_MODE, |it| it.min);
        let format = self.nearest_format(BusFormat::new(code, self.usual_size.unwrap_or(first)));
        PadState {
            format,
            crop: Rect::of(MAX_SIZE),
            interval: self.nearest_interval(&format, None),
        }
    }
}
