// SPDX-License-Identifier: GPL-2.0

//! The formats, sizes and rates that the sensor offers, and the nearest of them to a request.

use crate::{
    mode_table::{code_for, standard, ModeTable, Row},
    sizes::{ARRAY, SMALLEST_MODE, SMALLEST_WINDOW},
};
use media::{
    pixel::{select_size, BusCode, Format, FormatSet, Interval, Model, Rect, Size, SizeRange},
    v4l2::{
        colorimetry::{Colorimetry, Conversions},
        format::BusFormat,
        subdev::{CodeInfo, PadState},
    },
};

pub(super) fn nearest_crop(request: Rect) -> Rect {
    let signed = |offset: u32| i32::try_from(offset).unwrap_or(i32::MAX);
    Rect::clamped(
        signed(request.left),
        signed(request.top),
        request.size(),
        SMALLEST_WINDOW,
        ARRAY,
    )
}

/// The lists of what one model of the sensor can send. Each is empty for what the last one lacks.
pub(crate) trait Modes: Send + Sync {
    /// Returns the pixel formats that it has bus codes and sizes for.
    fn formats(&self) -> FormatSet;

    fn code(&self, index: u32) -> Option<BusCode>;

    fn size(&self, code: BusCode, index: u32) -> Option<SizeRange>;

    fn interval(&self, code: BusCode, size: Size, index: u32) -> Option<Interval>;

    /// Returns the mode that it starts nearest to.
    fn initial(&self) -> (BusCode, Size);

    /// Returns the interval that a mode starts nearest to.
    fn usual_interval(&self) -> Interval {
        Interval::from_fps(30)
    }

    /// Returns the colorimetry that a mode comes nearest to, unless a reader asks for another.
    fn usual_colorimetry(&self, _size: Size) -> Colorimetry {
        Colorimetry::default()
    }

    /// Returns whether a new code or size leaves the rate as it is. With a webcam it does not.
    fn keeps_rate(&self) -> bool;
}

impl dyn Modes {
    pub(super) fn code_info(&self, index: u32) -> Option<CodeInfo> {
        let code = self.code(index)?;
        let conversions = match standard(code).model() {
            Some(Model::Yuv) => Conversions::ENCODING_AND_RANGE,
            _ => Conversions::NONE,
        };
        Some(CodeInfo { code, conversions })
    }

    /// Returns whether a reader can have frames of the compressed `format` in `size`.
    pub(crate) fn passes(&self, format: &Format, size: Size) -> bool {
        let mut readable = self
            .formats()
            .iter()
            .filter(|other| other.codes == format.codes);
        readable.any(|other| {
            let mut codes = [code_for(other), standard(code_for(other))].into_iter();
            codes.any(|code| self.interval(code, size, 0).is_some())
        })
    }

    pub(super) fn nearest_interval(&self, format: &BusFormat, request: Interval) -> Interval {
        let listed =
            || (0..u32::MAX).map_while(|index| self.interval(format.code, format.size, index));
        let nearest = request.nearest(listed());
        nearest
            .or_else(|| self.usual_interval().nearest(listed()))
            .unwrap_or(self.usual_interval())
    }

    pub(super) fn nearest_format(&self, request: BusFormat) -> BusFormat {
        let code = match self.code(0) {
            Some(first) if self.size(request.code, 0).is_none() => first,
            _ => request.code,
        };
        let sizes = (0..u32::MAX).map_while(|index| self.size(code, index));
        let size = select_size(request.size, sizes).unwrap_or(SMALLEST_MODE);
        let wish = match request.set_csc {
            true => request.colorimetry,
            false => self.usual_colorimetry(size),
        };
        let model = standard(code).model();
        let color_model = model
            .filter(|_| !code.is_inter_coded())
            .unwrap_or(Model::Yuv);
        BusFormat {
            code,
            size,
            colorimetry: Colorimetry::granted(color_model, wish),
            // Kept, so that setting a format that was read back changes nothing.
            set_csc: request.set_csc && model == Some(Model::Yuv),
        }
    }

    pub(super) fn initial_state(&self) -> PadState {
        let (code, size) = self.initial();
        let format = self.nearest_format(BusFormat::new(code, size));
        PadState {
            format,
            crop: Rect::of(ARRAY),
            interval: self.nearest_interval(&format, self.usual_interval()),
        }
    }
}

fn row_of(table: &ModeTable, code: BusCode) -> Option<&Row> {
    table.rows().iter().find(|row| row.code == code)
}

impl Modes for ModeTable {
    fn formats(&self) -> FormatSet {
        FormatSet::matching(|format| self.position(format).is_some())
    }

    fn code(&self, index: u32) -> Option<BusCode> {
        self.rows().get(index as usize).map(|row| row.code)
    }

    fn size(&self, code: BusCode, index: u32) -> Option<SizeRange> {
        row_of(self, code)?
            .size(index as usize)
            .map(SizeRange::exact)
    }

    fn interval(&self, code: BusCode, size: Size, index: u32) -> Option<Interval> {
        row_of(self, code)?.interval(size, index as usize)
    }

    fn initial(&self) -> (BusCode, Size) {
        let first = self
            .rows()
            .first()
            .and_then(|row| Some((row.code, row.size(0)?)));
        first.unwrap_or((BusCode(0), SMALLEST_MODE))
    }

    fn keeps_rate(&self) -> bool {
        false
    }
}
