// SPDX-License-Identifier: GPL-2.0

//! Rendering a frame from footage, line by line.
//!
//! A colour has three *components*: Y', Cb and Cr, or R', G' and B'. The [`Scaler`] makes a row of
//! each, a [`Filter`] may blur or sharpen it, the [`Conversion`] changes their values, and the
//! [`Output`] adds the bars and packs them. Between these steps a sample has eight bits.
//!
//! Unless the conversion mixes components, each goes straight from its resolution in the footage to
//! that in the frame. Otherwise all three pass through the frame's full resolution, except that two
//! pixels go on sharing their chroma if they do so in both the footage and the frame.

mod axis;
mod columns;
mod conversion;
mod filter;
mod matrix;
mod output;
mod pack;
mod pattern;
mod rows;
mod scaler;
mod unpack;

use crate::{
    overlay::Overlay, render::prepare, scratch::Scratch, Effects, Encoding, Format, Model, Picture,
    Range, RenderError, Sink, Size, MAX_SIZE,
};
use axis::Placement;
use conversion::Conversion;
use filter::Filter;
use output::Output;
pub(crate) use pattern::render_pattern;
use scaler::Scaler;
pub(crate) use unpack::render_any;

/// The number of components in a colour.
const COMPONENTS: usize = 3;

/// The size of a sample that belongs to one pixel.
const PIXEL: Size = Size::new(1, 1);

/// The description of a frame of footage, which is laid out as [`Layout::tight`] says.
///
/// [`Layout::tight`]: pixel::Layout::tight
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Footage {
    /// The format; see [`Self::supports`].
    pub format: &'static Format,
    /// The size, which need not be a multiple of the format's step. It is at most [`MAX_SIZE`].
    pub size: Size,
    /// The encoding of a Y'CbCr format. Grey is always BT.601 luma.
    pub encoding: Encoding,
    /// The range of a Y'CbCr format. All others are full range.
    pub range: Range,
}

impl Footage {
    /// Returns whether footage can have `format`: it is not compressed, and has one memory plane.
    ///
    /// Deep samples are rounded to eight bits, and Bayer ones are interpolated.
    pub fn supports(format: &Format) -> bool {
        format.model() != Model::Compressed && format.memory_planes() == 1
    }

    /// Returns the number of scratch bytes that suffice for [`render_footage`], if the footage has
    /// up to `footage_width` columns and the frame up to `width`.
    pub const fn scratch_len(footage_width: u32, width: u32) -> usize {
        Scaler::scratch_len(footage_width, width)
            .saturating_add(unpack::scratch_len(footage_width))
            .saturating_add(Conversion::SCRATCH_LEN)
            .saturating_add(Output::scratch_len(width))
            .saturating_add((width as usize).saturating_mul(COMPONENTS))
    }
}

/// The bytes of a frame of footage.
///
/// User space may write to them at any time, so they cannot be lent as a slice.
pub trait Source {
    /// Fills `into` with the bytes from `offset` on, which are all within the frame.
    fn read(&mut self, offset: u32, into: &mut [u8]);
}

/// Draws `picture` with `footage` in place of its pattern, and hands each row of each colour plane
/// to `sink`.
///
/// The footage is centred in the uncropped frame, as large as its aspect ratio allows. It is then
/// cropped, flipped and tuned. The rest is black whatever the tuning, and chroma that it shares
/// with the footage is neutral. There is no caption and no strip.
///
/// Samples are interpolated linearly between their centres, and averaged by area where more than
/// two shrink to one. Those that need neither scaling nor conversion keep their values.
///
/// `scratch` needs [`Footage::scratch_len`] bytes, whose contents do not matter. On failure,
/// `source` has not been read and `sink` has been given nothing.
///
/// # Examples
///
/// ```
/// use imaging::{render_footage, Footage, Picture};
/// use pixel::{Encoding, Format, Fourcc, Range, Size};
///
/// struct White;
///
/// impl imaging::Source for White {
///     fn read(&mut self, _offset: u32, into: &mut [u8]) {
///         into.fill(255);
///     }
/// }
///
/// struct Frame(Vec<u8>);
///
/// impl imaging::Sink for Frame {
///     fn write_row(&mut self, _plane: usize, row: &[u8]) {
///         self.0.extend_from_slice(row);
///     }
/// }
///
/// let grey = Format::find(Fourcc::new(b"GREY")).unwrap();
/// let square = Footage {
///     format: grey,
///     size: Size::new(9, 9),
///     encoding: Encoding::Bt601,
///     range: Range::Full,
/// };
/// let picture = Picture::new(grey, Size::new(4, 2));
/// let mut scratch = [0; Footage::scratch_len(9, 4)];
/// let mut frame = Frame(Vec::new());
/// render_footage(&picture, &square, &mut White, &mut scratch, &mut frame)?;
///
/// assert_eq!(frame.0, [0, 255, 255, 0, 0, 255, 255, 0]);
/// # Ok::<(), imaging::RenderError>(())
/// ```
pub fn render_footage(
    picture: &Picture,
    footage: &Footage,
    source: &mut impl Source,
    scratch: &mut [u8],
    sink: &mut impl Sink,
) -> Result<(), RenderError> {
    // One copy of the code serves all sources and sinks.
    render_any(picture, &Effects::NONE, footage, source, scratch, sink)
}

/// Returns the number of scratch bytes that the filters of a frame of up to `width` columns need.
pub(crate) const fn filters_len(width: u32) -> usize {
    Filter::scratch_len(width).saturating_mul(COMPONENTS)
}

/// Like [`render_footage`] with a byte for each sample, with `effects`, and with `overlay` on top.
#[inline(never)] // Keeps the stack frame of the caller small.
pub(crate) fn render_rows(
    picture: &Picture,
    effects: &Effects,
    footage: &Footage,
    source: &mut dyn Source,
    overlay: Option<&Overlay>,
    scratch: &mut [u8],
    sink: &mut dyn Sink,
) -> Result<(), RenderError> {
    if footage.size.area() == 0 || !footage.size.fits_in(MAX_SIZE) {
        return Err(RenderError::Size);
    }
    let (_, window) = prepare(picture)?;
    let placement = Placement::new(footage.size, picture.size, &window);

    let mut scratch = Scratch(scratch);
    let conversion = Conversion::new(footage, picture, effects, &mut scratch);
    let conversion = conversion.as_ref().ok_or(RenderError::Scratch)?;
    let grid = chroma_grid(picture, footage, &placement, conversion);
    let mut scaler = Scaler::EMPTY;
    scaler
        .set_up(footage, &placement, grid, &mut scratch)
        .ok_or(RenderError::Scratch)?;

    let mut filters = [const { None }; COMPONENTS];
    if effects.defocus != 0 || effects.sharpness != 0 {
        // Luma has the edges, so a webcam sharpens only that.
        let count = match footage.format.model() {
            Model::Yuv | Model::Grey if effects.defocus == 0 => 1,
            _ => COMPONENTS,
        };
        for (component, filter) in filters.iter_mut().enumerate().take(count) {
            let pitch = sample_size(component, grid).width;
            let len = placement.horizontal.visible(pitch).len();
            let made = Filter::new(effects, (picture.size.width, pitch), len, &mut scratch);
            *filter = Some(made.ok_or(RenderError::Scratch)?);
        }
    }

    let job = Job {
        picture,
        effects,
        overlay,
        filters: &mut filters,
        placement: &placement,
        grid,
        conversion,
        scaler: &mut scaler,
        source,
    };
    job.run(&mut scratch, sink).ok_or(RenderError::Scratch)
}

/// Returns the pixels that are to share a sample of chroma between the scaler and the output.
fn chroma_grid(
    picture: &Picture,
    footage: &Footage,
    placement: &Placement,
    conversion: &Conversion<'_>,
) -> Size {
    let (from, to) = (chroma_size(footage.format), chroma_size(picture.format));
    let columns = placement.horizontal.visible(1);
    let has_whole_pairs = (columns.start | columns.end) % 2 == 0;

    match conversion.mixes() {
        false => to,
        true if from.width > 1 && to.width == 2 && has_whole_pairs => Size::new(2, 1),
        true => PIXEL,
    }
}

/// Returns the pixels that share a sample of the second and third components of `format`.
fn chroma_size(format: &Format) -> Size {
    match format.model() {
        Model::Yuv => format.step(),
        _ => PIXEL,
    }
}

/// Returns the pixels that share a sample of `component`, given those for chroma.
fn sample_size(component: usize, chroma: Size) -> Size {
    if component == 0 {
        PIXEL
    } else {
        chroma
    }
}

/// All that goes into the lines of a frame.
struct Job<'a, 'scratch> {
    picture: &'a Picture,
    effects: &'a Effects,
    overlay: Option<&'a Overlay>,
    filters: &'a mut [Option<Filter<'scratch>>; COMPONENTS],
    placement: &'a Placement,
    /// The pixels that share a sample of chroma on its way through the conversion.
    grid: Size,
    conversion: &'a Conversion<'scratch>,
    scaler: &'a mut Scaler<'scratch>,
    source: &'a mut dyn Source,
}

impl Job<'_, '_> {
    /// Draws the frame, unless `scratch` is too short.
    #[inline(never)] // Keeps the stack frame of the caller small.
    fn run(mut self, scratch: &mut Scratch<'_>, sink: &mut dyn Sink) -> Option<()> {
        let mut output = Output::new(self.picture, self.placement, scratch);
        let output = output.as_mut()?;
        let [width, chroma] =
            [1, self.grid.width].map(|it| self.placement.horizontal.visible(it).len());
        let mut pixels = [
            scratch.take(width)?,
            scratch.take(chroma)?,
            scratch.take(chroma)?,
        ];

        for y in 0..self.picture.size.height {
            output.start(y);
            if self.conversion.mixes() {
                self.draw_mixed(output, &mut pixels);
            } else {
                self.draw_apart(output);
            }
            if let Some(light) = self.effects.light(self.picture, y) {
                output.dim(light);
            }
            if let Some(overlay) = self.overlay {
                overlay.draw(overlay.mark(y), &mut |columns, color| {
                    output.paint(columns, color)
                });
            }
            output.emit(sink);
        }
        Some(())
    }

    /// Fills `samples` with a visible `row` of `component`, scaled and filtered.
    fn fetch(&mut self, component: usize, row: u32, samples: &mut [u8]) {
        let mut scale = |row, samples: &mut [u8]| {
            self.scaler.scale(component, row, self.source, samples);
        };
        match self.filters.get_mut(component) {
            Some(Some(filter)) => filter.apply(row, &mut scale, samples),
            _ => scale(row, samples),
        }
    }

    fn draw_apart(&mut self, output: &mut Output<'_>) {
        for component in 0..COMPONENTS {
            if let Some((row, samples)) = output.wanted(component) {
                self.fetch(component, row, samples);
                self.conversion.apply_levels(component, samples);
            }
        }
    }

    fn draw_mixed(&mut self, output: &mut Output<'_>, pixels: &mut [&mut [u8]; COMPONENTS]) {
        let Some((row, _)) = output.wanted(0) else {
            return;
        };

        for (component, samples) in pixels.iter_mut().enumerate() {
            self.fetch(component, row, samples);
        }
        self.conversion.apply(pixels);
        output.subsample(pixels);
    }
}
