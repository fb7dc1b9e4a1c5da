// SPDX-License-Identifier: GPL-2.0

//! Where the samples of the frame lie in the footage, before any flip.

use crate::{
    math::{div_round, int, scale, Int},
    window::Window,
    Format, Model, Size,
};
use core::ops::Range;

/// The length of a sample of the footage, in the unit of a [`Tap`].
pub(super) const UNIT: u32 = 256;

/// The same in the unit of an [`Axis`], which is fine enough for errors not to add up along a row.
const FINE: i64 = 1 << 32;

/// The ratio of the two units.
const FINE_PER_COARSE: i64 = FINE >> UNIT.ilog2();

/// The size of a sample that belongs to one pixel.
pub(super) const PIXEL: Size = Size::new(1, 1);

/// Returns the pixels that share a sample of the second and third components of `format`.
pub(super) fn chroma_size(format: &Format) -> Size {
    match format.model() {
        Model::Yuv => format.step(),
        _ => PIXEL,
    }
}

/// Returns the pixels that share a sample of `component`, given those for chroma.
pub(super) fn sample_size(component: usize, chroma: Size) -> Size {
    if component == 0 {
        PIXEL
    } else {
        chroma
    }
}

/// The place of the footage in the frame.
pub(super) struct Placement {
    pub(super) horizontal: Extent,
    pub(super) vertical: Extent,
}

impl Placement {
    /// Fits `footage` into the uncropped `frame`, and looks at that through `window`.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn new(footage: Size, frame: Size, window: &Window) -> Self {
        // The length of one side if the other fills the frame.
        let side = |length: u32, other: u32, other_room: u32, room: u32| {
            let ideal = div_round(int(length) * int(other_room), int(other));
            ideal.0.min(room.into()).max(1) as u32
        };
        let width = side(footage.width, footage.height, frame.height, frame.width);
        let height = side(footage.height, footage.width, frame.width, frame.height);
        let (canvas, (left, top)) = (window.canvas(), window.origin());

        Self {
            horizontal: Extent::new(footage.width, width, frame.width, canvas.width, left),
            vertical: Extent::new(footage.height, height, frame.height, canvas.height, top),
        }
    }
}

/// One dimension of a [`Placement`].
pub(super) struct Extent {
    /// The pixel of the frame at which the footage starts. A crop can put it outside.
    start: Int,
    /// The number of the frame's pixels that the whole footage would take.
    length: u32,
    /// The length of the footage in its own pixels.
    footage: u32,
    /// The length of the frame.
    frame: u32,
}

impl Extent {
    fn new(footage: u32, fitted: u32, frame: u32, canvas: u32, origin: u32) -> Self {
        let bar = frame.saturating_sub(fitted) / 2;
        let start = scale(bar, canvas, frame);
        let end = scale(bar.saturating_add(fitted), canvas, frame);

        Self {
            start: int(start) - int(origin),
            length: end.saturating_sub(start),
            footage,
            frame,
        }
    }

    /// Returns the frame's samples that show nothing but footage, if each spans `pitch` pixels.
    pub(super) fn visible(&self, pitch: u32) -> Range<u32> {
        let inside = |pixel: Int| pixel.0.min(self.frame.into()).max(0) as u32;
        let end = scale(inside(self.start + int(self.length)), 1, pitch);
        let start = inside(self.start).div_ceil(pitch.max(1));

        start.min(end)..end
    }

    /// Relates samples that span `pitch` pixels of the frame to ones that span `footage_pitch`
    /// pixels of the footage.
    pub(super) fn axis(&self, pitch: u32, footage_pitch: u32) -> Axis {
        let divisor = int(self.length) * int(footage_pitch);
        let skipped = int(self.visible(pitch).start) * int(pitch) - self.start;
        // At the strongest zoom, `skipped` leaves room for only half of the fraction.
        let half = int(1 << 16);
        let step = div_round(int(pitch) * int(self.footage) * int(FINE), divisor);
        let samples = self.footage.div_ceil(footage_pitch.max(1));
        let total = samples.saturating_mul(UNIT);
        let area = (step.0 > 2 * FINE).then(|| coarse(step).min(total));

        Axis {
            first: div_round(skipped * int(self.footage) * half, divisor) * half,
            step,
            last_tap: total.saturating_sub(area.unwrap_or(UNIT)),
            area: area.unwrap_or(UNIT),
        }
    }
}

/// The stretch of the footage whose mean is one sample of the frame, in 1/[`UNIT`] of a sample.
///
/// It lies within the footage. If it is one sample long, its mean is a linear interpolation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Tap {
    pub(super) start: u32,
    pub(super) length: u32,
}

/// The taps of the visible samples of one component along one dimension.
pub(super) struct Axis {
    /// The leading edge of the first visible sample.
    first: Int,
    /// The distance from one sample of the frame to the next.
    step: Int,
    /// The greatest start that keeps a tap within the footage.
    last_tap: u32,
    /// The length of each tap.
    area: u32,
}

impl Axis {
    /// Returns the tap of the visible sample `index`, which has the same centre.
    pub(super) fn tap(&self, index: u32) -> Tap {
        let centre = self.first + self.step * int(index) + int(self.step.0 / 2);
        let start = centre - int(self.area) * int(FINE_PER_COARSE / 2);

        Tap {
            start: coarse(start).min(self.last_tap),
            length: self.area,
        }
    }

    /// Returns whether the taps are successive samples of the footage.
    pub(super) fn is_copy(&self) -> bool {
        self.step.0 == FINE && self.first.0 % FINE == 0
    }
}

/// Converts from the unit of an [`Axis`] to that of a [`Tap`]. What is negative becomes 0.
fn coarse(fine: Int) -> u32 {
    let units = div_round(fine, int(FINE_PER_COARSE));

    units.0.clamp(0, u32::MAX.into()) as u32
}
