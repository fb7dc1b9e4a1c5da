// SPDX-License-Identifier: GPL-2.0

//! What is read from the start of a frame of H.264 or HEVC.

use crate::random::for_all;
use imaging::{AccessUnit, Codec};

/// NAL units of six bytes each, with these headers.
fn units(headers: &[u8]) -> Vec<u8> {
    headers
        .iter()
        .flat_map(|&header| [0, 0, 1, header, 9, 9])
        .collect()
}

#[test]
fn the_first_slice_tells_a_key_frame_and_the_parameter_sets_precede_it() {
    for (codec, headers, is_key, parameter_sets) in [
        (
            Codec::H264,
            &[0x09, 0x67, 0x68, 0x06, 0x65][..],
            true,
            Some(6..18),
        ),
        (Codec::H264, &[0x65], true, None),
        (Codec::H264, &[0x41, 0x67, 0x65], false, None),
        // A picture parameter set is of no use without a sequence's.
        (Codec::H264, &[0x68, 0x41], false, None),
        (Codec::H264, &[0x67, 0x68], false, Some(0..12)),
        (Codec::Hevc, &[0x40, 0x42, 0x44, 0x26], true, Some(0..18)),
        (Codec::Hevc, &[0x46, 0x2a], true, None),
        (Codec::Hevc, &[0x02], false, None),
        (Codec::Hevc, &[], false, None),
    ] {
        let expected = AccessUnit {
            is_key,
            parameter_sets,
        };
        assert_eq!(
            AccessUnit::parse(codec, &units(headers)),
            expected,
            "{headers:x?}"
        );
    }
}

#[test]
fn the_parameter_sets_of_any_bytes_lie_within_them() {
    for_all(5000, |random| {
        let alphabet = [0, 0, 0, 1, 1, 0x67, 0x68, 0x42, 0x09];
        let len = random.within(0..=40);
        let bytes = Vec::from_iter((0..len).map(|_| random.pick(&alphabet)));
        for codec in [Codec::H264, Codec::Hevc] {
            if let Some(sets) = AccessUnit::parse(codec, &bytes).parameter_sets {
                assert!(bytes[sets].starts_with(&[0, 0, 1]));
            }
        }
    });
}
