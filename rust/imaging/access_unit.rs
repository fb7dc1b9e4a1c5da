// SPDX-License-Identifier: GPL-2.0

//! The start of a frame of H.264 or HEVC. Nothing here decodes: it reads the types of NAL units.
//!
//! Reference: ITU-T H.264 and H.265, table 7-1 and annex B of each.

use core::ops::Range;

/// A standard whose frames are a series of NAL units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// H.264.
    H264,
    /// H.265.
    Hevc,
}

enum Unit {
    Slice {
        is_key: bool,
    },
    /// A sequence parameter set, with which the others come.
    Sequence,
    OtherParameters,
    Other,
}

impl Codec {
    /// Tells a NAL unit by its first byte.
    fn unit(self, header: u8) -> Unit {
        match (self, header & 0x1f, (header >> 1) & 0x3f) {
            (Self::H264, 5, _) | (Self::Hevc, _, 16..=23) => Unit::Slice { is_key: true },
            (Self::H264, 1..=4, _) | (Self::Hevc, _, 0..=31) => Unit::Slice { is_key: false },
            (Self::H264, 7, _) | (Self::Hevc, _, 33) => Unit::Sequence,
            (Self::H264, 8, _) | (Self::Hevc, _, 32 | 34) => Unit::OtherParameters,
            _ => Unit::Other,
        }
    }
}

/// What a frame has up to its first slice.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AccessUnit {
    /// Whether a decoder that has the parameter sets can start here.
    pub is_key: bool,
    /// The bytes from the first parameter set to the end of the last, if one is a sequence's.
    pub parameter_sets: Option<Range<usize>>,
}

impl AccessUnit {
    /// Returns whether a frame that begins with `bytes` has start codes, and not the lengths that
    /// MP4 has in their place.
    pub fn is_byte_stream(bytes: [u8; 4]) -> bool {
        matches!(bytes, [0, 0, 1, ..0x80] | [0, 0, 0, 1])
    }

    /// Reads `bytes`, which are a frame or its beginning.
    pub fn parse(codec: Codec, bytes: &[u8]) -> Self {
        let mut this = Self::default();
        let (mut sets, mut is_in_sets, mut has_sequence) = (None::<Range<usize>>, false, false);

        for (start, window) in bytes.windows(4).enumerate() {
            let &[0, 0, 1, header] = window else { continue };
            if let Some(sets) = sets.as_mut().filter(|_| is_in_sets) {
                sets.end = start;
            }
            let unit = codec.unit(header);
            is_in_sets = matches!(unit, Unit::Sequence | Unit::OtherParameters);
            has_sequence |= matches!(unit, Unit::Sequence);
            if is_in_sets {
                sets.get_or_insert(start..start).end = bytes.len();
            } else if let Unit::Slice { is_key } = unit {
                this.is_key = is_key;
                break;
            }
        }
        this.parameter_sets = sets.filter(|_| has_sequence);
        this
    }
}
