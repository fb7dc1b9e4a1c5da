// SPDX-License-Identifier: GPL-2.0

//! A test pattern as footage, for the effects that cannot be had with runs of one colour.

use super::{
    pipeline::render_rows,
    source::{Footage, Source},
};
use crate::{
    color::{Quantizer, COMPONENTS},
    overlay::Overlay,
    packing::Samples,
    render::prepare,
    scene::Scene,
    scratch::store,
    window::Window,
    Effects, Format, Model, Picture, RenderError, Sink,
};
use pixel::Fourcc;

/// Draws the pattern of `picture`, and its overlay after the `effects`.
#[inline(never)] // Keeps the stack frame of the caller small.
pub(crate) fn render_pattern(
    picture: &Picture,
    effects: &Effects,
    scratch: &mut [u8],
    sink: &mut dyn Sink,
) -> Result<(), RenderError> {
    let (_, window) = prepare(picture)?;

    // In the frame's own colour model, no pixel has to be converted.
    let fourcc = match picture.format.model() {
        Model::Yuv => Fourcc::new(b"YUV3"),
        _ => Fourcc::new(b"RGB3"),
    };
    let footage = Footage {
        format: Format::find(fourcc).ok_or(RenderError::Format)?,
        size: picture.size,
        encoding: picture.encoding,
        range: picture.range,
    };
    let mut rows = PatternRows {
        picture,
        effects,
        scene: Scene::new(picture, &window),
        window,
        quantizer: Quantizer::new(footage.format, footage.encoding, footage.range)
            .ok_or(RenderError::Format)?,
    };

    // The rows come cropped, flipped, tinted and tuned.
    let plain = Picture {
        encoding: picture.encoding,
        range: picture.range,
        sequence: picture.sequence,
        ..Picture::new(picture.format, picture.size)
    };
    let rest = Effects {
        warmth: 0,
        gamma: 0,
        ..*effects
    };
    let overlay = Overlay::new(picture);
    render_rows(
        &plain,
        &rest,
        &footage,
        &mut rows,
        Some(&overlay),
        scratch,
        sink,
    )
}

/// Draws each row of a pattern when it is read, with a byte for each component of a pixel.
struct PatternRows<'a> {
    picture: &'a Picture,
    effects: &'a Effects,
    scene: Scene,
    window: Window,
    quantizer: Quantizer,
}

impl Source for PatternRows<'_> {
    fn read(&mut self, offset: u32, row: &mut [u8]) {
        let y = (offset as usize).checked_div(row.len()).unwrap_or(0);
        let (slice, _) = self.scene.slice(self.window.canvas_row(y as u32));

        self.scene.draw(None, slice, &mut |columns, color| {
            let columns = self.window.frame_columns(columns);
            let color = self.picture.tuning.apply(self.effects.tint(color));
            let Samples(samples) = self.quantizer.quantize(color);
            let bytes = samples.map(|sample| sample as u8);
            let pixels = row
                .chunks_exact_mut(COMPONENTS)
                .skip(columns.start as usize);
            pixels
                .take(columns.len())
                .for_each(|pixel| store(pixel, bytes));
        });
    }
}
