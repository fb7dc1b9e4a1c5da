// SPDX-License-Identifier: GPL-2.0

//! The components of the footage, at the resolution of the frame.

use super::{
    axis::{chroma_size, sample_size, Axis, Placement},
    columns::{Columns, TAP_BYTES},
    rows::Rows,
    source::{Footage, Source},
};
use crate::{
    color::COMPONENTS,
    packing::{Channel, Packing},
    scratch::Scratch,
    Layout, Model, Size, MAX_PLANES,
};

/// The most bytes that a row of each plane adds up to, for each pixel: 32-bit RGB, or YUYV that is
/// one pixel wide.
const MAX_PIXEL_BYTES: usize = 4;

/// The chroma of grey footage.
const NEUTRAL: u8 = 128;

/// A maker of scaled rows.
pub(super) struct Scaler<'a> {
    planes: [Option<Rows<'a>>; MAX_PLANES],
    components: [Option<Component<'a>>; COMPONENTS],
}

/// A component that the footage has.
struct Component<'a> {
    plane: usize,
    rows: Axis,
    columns: Columns<'a>,
}

impl<'a> Scaler<'a> {
    /// A scaler without components.
    pub(super) const EMPTY: Self = Self {
        planes: [const { None }; MAX_PLANES],
        components: [const { None }; COMPONENTS],
    };

    /// Returns the number of scratch bytes that suffice for [`Self::set_up`].
    pub(super) const fn scratch_len(footage_width: u32, width: u32) -> usize {
        let row_bytes = (footage_width as usize).saturating_mul(MAX_PIXEL_BYTES);

        Rows::scratch_len(MAX_PLANES, row_bytes)
            .saturating_add((width as usize).saturating_mul(COMPONENTS * TAP_BYTES))
    }

    /// Gets ready to make chroma samples that span `grid` pixels, unless `scratch` is too short.
    ///
    /// It works in place, because returning a scaler would put several on the stack.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn set_up(
        &mut self,
        footage: &Footage,
        placement: &Placement,
        grid: Size,
        scratch: &mut Scratch<'a>,
    ) -> Option<()> {
        let Footage { format, size, .. } = *footage;
        let channels = match format.model() {
            Model::Rgb => [Channel::R, Channel::G, Channel::B],
            _ => [Channel::Y, Channel::Cb, Channel::Cr],
        };

        let layout = Layout::tight(format, size)?;
        for (rows, plane) in self.planes.iter_mut().zip(layout.planes()) {
            *rows = Some(Rows::new(plane, scratch)?);
        }

        for (index, &channel) in channels.iter().enumerate() {
            let to = sample_size(index, grid);
            let from = sample_size(index, chroma_size(format));
            for (plane, packing) in format.planes.iter().enumerate() {
                let Some(bytes) = locate(packing, channel) else {
                    continue;
                };
                let across = placement.horizontal.axis(to.width, from.width);
                let count = placement.horizontal.visible(to.width).len();
                *self.components.get_mut(index)? = Some(Component {
                    plane,
                    rows: placement.vertical.axis(to.height, from.height),
                    columns: Columns::new(&across, count, bytes, scratch)?,
                });
            }
        }
        Some(())
    }

    /// Fills `samples` with the visible part of a `row`, which counts from the first visible one.
    pub(super) fn scale(
        &mut self,
        component: usize,
        row: u32,
        source: &mut dyn Source,
        samples: &mut [u8],
    ) {
        let Some(Some(component)) = self.components.get(component) else {
            return samples.fill(NEUTRAL);
        };

        if let Some(Some(plane)) = self.planes.get_mut(component.plane) {
            let bytes = plane.get(component.rows.tap(row), source);
            component.columns.scale(bytes.unwrap_or_default(), samples);
        }
    }
}

/// Returns the offset of the first sample of `channel` in a row, and the distance to the next.
fn locate(packing: &Packing, channel: Channel) -> Option<(u8, u8)> {
    let (channels, stride): (&[Channel], _) = match packing {
        Packing::Luma(_) => (&[Channel::Y], 1),
        Packing::Yuv422(channels) if channel == Channel::Y => (channels, 2),
        Packing::Yuv422(channels) => (channels, 4),
        Packing::Chroma(channels, _) | Packing::Rgb(channels) => (channels, channels.len()),
        Packing::Yuv444(channels) => (channels, channels.len()),
        // The others have been unpacked.
        _ => return None,
    };
    let offset = channels.iter().position(|&other| other == channel)?;

    Some((offset as u8, stride as u8))
}
