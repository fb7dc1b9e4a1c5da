// SPDX-License-Identifier: GPL-2.0

//! The marker segments around the compressed data.

use super::{
    block::{Kind, BLOCK},
    huffman::Spec,
    quantization::{step, ZIGZAG},
    stream::Stream,
    units::UnitRow,
};
use crate::Size;

const START_OF_IMAGE: [u8; 2] = [0xff, 0xd8];
pub(super) const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];

/// The second byte of a marker that starts a segment.
enum Marker {
    BaselineFrame = 0xc0,
    HuffmanTable = 0xc4,
    Scan = 0xda,
    QuantizationTable = 0xdb,
    RestartInterval = 0xdd,
    Application0 = 0xe0,
}

/// Version 1.02, square pixels and no thumbnail.
const JFIF: &[u8] = b"JFIF\0\x01\x02\0\0\x01\0\x01\0\0";

/// For each component: its name, its blocks across and down a unit, and its quantization table.
const FRAME_COMPONENTS: [[u8; 3]; 3] = [[1, 0x21, 0], [2, 0x11, 1], [3, 0x11, 1]];

/// Three components, each with its name and Huffman tables; all coefficients, with all their bits.
const SCAN: &[u8] = &[3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0];

/// Writes all that comes before the first block.
#[inline(never)] // Keeps the stack frame of the caller small.
pub(super) fn write(size: Size, stream: &mut Stream<'_>) {
    stream.put_bytes(&START_OF_IMAGE);
    segment(Marker::Application0, JFIF, 0, stream);

    for kind in [Kind::Luma, Kind::Chroma] {
        segment(Marker::QuantizationTable, &[kind as u8], BLOCK, stream);
        for &place in &ZIGZAG {
            stream.put_bytes(&[step(kind, place)]);
        }
    }

    let ([.., h1, h0], [.., w1, w0]) = (size.height.to_be_bytes(), size.width.to_be_bytes());
    let (frame, components) = ([8, h1, h0, w1, w0, 3], FRAME_COMPONENTS.as_flattened());
    segment(Marker::BaselineFrame, &frame, components.len(), stream);
    stream.put_bytes(components);

    for kind in [Kind::Luma, Kind::Chroma] {
        for (class, spec) in [0x00, 0x10].into_iter().zip(Spec::of(kind)) {
            let len = spec.counts.len().saturating_add(spec.len());
            segment(Marker::HuffmanTable, &[class | kind as u8], len, stream);
            stream.put_bytes(&spec.counts);
            spec.symbols(&mut |symbol| stream.put_bytes(&[symbol]));
        }
    }

    let [.., high, low] = UnitRow::len(size.width).to_be_bytes();
    segment(Marker::RestartInterval, &[high, low], 0, stream);
    segment(Marker::Scan, SCAN, 0, stream);
}

/// Returns the marker that follows the row of units with that `index`.
pub(super) fn restart(index: u8) -> [u8; 2] {
    [0xff, 0xd0 | (index % 8)]
}

/// Starts a segment that holds `head` and `more` further bytes.
fn segment(marker: Marker, head: &[u8], more: usize, stream: &mut Stream<'_>) {
    // The length counts itself.
    let [.., high, low] = head
        .len()
        .saturating_add(more)
        .saturating_add(2)
        .to_be_bytes();

    stream.put_bytes(&[0xff, marker as u8, high, low]);
    stream.put_bytes(head);
}
