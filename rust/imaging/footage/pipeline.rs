// SPDX-License-Identifier: GPL-2.0

//! Taking each line through the scaler, the filters, the conversion and the output.

use super::{
    axis::{chroma_size, sample_size, Placement, PIXEL},
    conversion::Conversion,
    filter::Filter,
    output::Output,
    scaler::Scaler,
    source::{Footage, Source},
};
use crate::{
    color::COMPONENTS, overlay::Overlay, render::prepare, scratch::Scratch, Effects, Model,
    Picture, RenderError, Sink, Size, MAX_SIZE,
};

/// Draws `footage`, which has a byte for each sample, with `effects` and with `overlay` on top.
#[inline(never)] // Keeps the stack frame of the caller small.
pub(super) fn render_rows(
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
