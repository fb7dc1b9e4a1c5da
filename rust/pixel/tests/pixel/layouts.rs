// SPDX-License-Identifier: GPL-2.0

//! Plane layouts.

use crate::{format, random::for_all};
use pixel::{Layout, Model, Size, FORMATS, MAX_PLANES, MAX_STRIDE};

const VGA: Size = Size::new(640, 480);

/// Returns the memory plane, offset and stride of each colour plane.
fn places(name: &[u8; 4], strides: [u32; MAX_PLANES]) -> Vec<(usize, u32, u32)> {
    let layout = Layout::new(format(name), VGA, strides).unwrap();

    layout
        .planes()
        .iter()
        .map(|p| (p.memory, p.offset, p.stride))
        .collect()
}

#[test]
fn images_have_their_documented_bits_per_pixel() {
    for (name, bits) in [
        (b"YUYV", 16),
        (b"NV12", 12),
        (b"NV16", 16),
        (b"NV24", 24),
        (b"YU12", 12),
        (b"422P", 16),
        (b"GREY", 8),
        (b"Y10 ", 16),
        (b"RGBP", 16),
        (b"RGB3", 24),
        (b"XR24", 32),
        (b"BA81", 8),
        (b"BG12", 16),
        (b"pBAA", 10),
        (b"Y10P", 10),
        (b"Y12P", 12),
        (b"pBCC", 12),
        (b"BG14", 16),
        (b"YUV3", 24),
    ] {
        let layout = Layout::new(format(name), VGA, [0; 3]).unwrap();
        assert_eq!(layout.memory_bytes(0), 640 * 480 * bits / 8, "{layout:?}");
        assert!(!layout.is_padded());
    }
}

#[test]
fn chroma_strides_follow_luma_in_shared_memory() {
    let luma = 702 * 480;

    assert_eq!(
        places(b"NV12", [701, 9000, 0]),
        [(0, 0, 702), (0, luma, 702)]
    );
    assert_eq!(
        places(b"NV24", [701, 0, 0]),
        [(0, 0, 701), (0, 701 * 480, 1402)]
    );
    assert_eq!(
        places(b"YU12", [701, 0, 0]),
        [(0, 0, 702), (0, luma, 351), (0, luma + 351 * 240, 351)]
    );
}

#[test]
fn separate_memory_planes_have_their_own_strides() {
    assert_eq!(
        places(b"YM12", [701, 0, 512]),
        [(0, 0, 701), (1, 0, 320), (2, 0, 512)]
    );
}

#[test]
fn an_unreasonable_stride_means_no_padding() {
    for (request, granted) in [
        (1279, 1280),
        (1281, 1281),
        (MAX_STRIDE, MAX_STRIDE),
        (MAX_STRIDE + 1, 1280),
        (u32::MAX, 1280),
    ] {
        assert_eq!(places(b"YUYV", [request, 0, 0]), [(0, 0, granted)]);
    }
}

#[test]
fn jpeg_has_room_but_no_stride() {
    let layout = Layout::new(format(b"JPEG"), VGA, [4096; 3]).unwrap();

    assert_eq!(layout.memory_stride(0), 0);
    assert!(layout.memory_bytes(0) > 640 * 480 * 2);
    assert!(!layout.is_padded());
}

#[test]
fn empty_huge_and_misaligned_sizes_are_refused() {
    for format in FORMATS {
        for (w, h) in [(0, 0), (0, 4), (4, 0), (u32::MAX, u32::MAX), (65536, 65536)] {
            assert_eq!(Layout::new(format, Size::new(w, h), [0; 3]), None);
        }
    }
    assert_eq!(
        Layout::new(format(b"YUYV"), Size::new(641, 480), [0; 3]),
        None
    );
    assert_eq!(
        Layout::new(format(b"NV12"), Size::new(640, 481), [0; 3]),
        None
    );

    // Each colour plane fits in 32 bits, but their sum does not.
    let size = Size::new(65536, 50000);
    assert_eq!(Layout::new(format(b"NV12"), size, [0; 3]), None);
    assert!(Layout::new(format(b"NM12"), size, [0; 3]).is_some());
}

#[test]
fn planes_tile_their_memory_and_granted_strides_are_stable() {
    for_all(50_000, |random| {
        let format = random.pick(FORMATS);
        let size = if random.flag() {
            random.any_size()
        } else {
            random.size(1..=8000)
        };
        let step = format.step();
        let aligned = size.width % step.width == 0 && size.height % step.height == 0;

        let Some(layout) = Layout::new(&format, size, [(); 3].map(|()| random.any())) else {
            assert!(!aligned || size.area() == 0 || !size.fits_in(Size::new(8000, 8000)));
            return;
        };
        assert!(aligned);
        assert_eq!(layout.planes().len(), format.color_planes());
        assert_eq!(layout.memory_planes(), format.memory_planes());

        let mut ends = [0_u64; MAX_PLANES + 1];
        for plane in layout.planes() {
            assert_eq!(u64::from(plane.offset), ends[plane.memory]);
            assert!(plane.row_bytes > 0 && plane.rows > 0);
            assert!(plane.stride >= plane.row_bytes || format.model() == Model::Compressed);
            ends[plane.memory] +=
                u64::from(plane.stride.max(plane.row_bytes)) * u64::from(plane.rows);
        }
        assert_eq!(
            [0, 1, 2, 3].map(|i| u64::from(layout.memory_bytes(i))),
            ends
        );

        let granted = [0, 1, 2].map(|i| layout.memory_stride(i));
        assert_eq!(Layout::new(&format, size, granted), Some(layout));
    });
}

#[test]
fn tight_layouts_round_odd_sizes_up() {
    for (name, planes) in [
        (b"YUYV", &[(0, 0, 12, 3)][..]),
        (b"YU12", &[(0, 0, 5, 3), (0, 15, 3, 2), (0, 21, 3, 2)]),
        (b"NV12", &[(0, 0, 5, 3), (0, 15, 6, 2)]),
        (b"NM12", &[(0, 0, 5, 3), (1, 0, 6, 2)]),
        (b"422P", &[(0, 0, 5, 3), (0, 15, 3, 3), (0, 24, 3, 3)]),
        (b"RGB3", &[(0, 0, 15, 3)]),
        (b"MJPG", &[(0, 0, 45 + 4096, 1)]),
    ] {
        let layout = Layout::tight(format(name), Size::new(5, 3)).unwrap();
        let found = layout.planes().iter();
        let found = found.map(|plane| (plane.memory, plane.offset, plane.row_bytes, plane.rows));

        assert_eq!(found.collect::<Vec<_>>(), planes);
        assert!(!layout.is_padded());
    }
}

#[test]
fn word_aligned_layouts_keep_the_strides_of_their_planes_in_step() {
    for (name, width, strides) in [
        (b"RGB3", 214, &[644][..]),
        (b"NV12", 852, &[852, 852]),
        (b"YU12", 848, &[848, 424, 424]),
        (b"YU12", 852, &[856, 428, 428]),
        (b"YU12", 161, &[168, 84, 84]),
        (b"NV24", 161, &[164, 328]),
    ] {
        let layout = Layout::word_aligned(format(name), Size::new(width, 2)).unwrap();
        let found = layout.planes().iter().map(|plane| plane.stride);
        assert_eq!(found.collect::<Vec<_>>(), strides);
    }
}

#[test]
fn a_tight_layout_is_the_unpadded_one_where_that_exists() {
    for_all(20_000, |random| {
        let format = &FORMATS[random.bits() as usize % FORMATS.len()];
        let size = random.any_size();
        let (tight, unpadded) = (
            Layout::tight(format, size),
            Layout::new(format, size, [0; 3]),
        );

        if unpadded.is_some() {
            assert_eq!(tight, unpadded);
        }
        match size.area() {
            1..0x1000_0000 => assert!(tight.is_some()),
            0 | 0x1_0000_0000.. => assert_eq!(tight, None),
            _ => {}
        }
    });
}
