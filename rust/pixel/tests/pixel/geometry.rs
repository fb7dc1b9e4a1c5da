// SPDX-License-Identifier: GPL-2.0

//! Rectangles.

use crate::random::for_all;
use pixel::{Rect, Size};

#[test]
fn a_clamped_rectangle_is_inside_and_as_near_as_can_be() {
    for_all(20_000, |random| {
        let (left, top) = (random.any() as i32, random.any() as i32);
        let (size, min, bounds) = (random.any_size(), random.any_size(), random.any_size());
        let rect = Rect::clamped(left, top, size, min, bounds);

        for (start, length, wanted_start, wanted, min, bound) in [
            (
                rect.left,
                rect.width,
                left,
                size.width,
                min.width,
                bounds.width,
            ),
            (
                rect.top,
                rect.height,
                top,
                size.height,
                min.height,
                bounds.height,
            ),
        ] {
            assert_eq!(length, wanted.clamp(min.min(bound), bound));
            let slack = i64::from(bound - length);
            assert_eq!(i64::from(start), i64::from(wanted_start).clamp(0, slack));
        }
    });
}

#[test]
fn a_rectangle_that_sticks_out_is_moved() {
    let (size, min, bounds) = (Size::new(100, 8), Size::new(32, 32), Size::new(640, 480));
    let expected = Rect {
        left: 540,
        top: 0,
        width: 100,
        height: 32,
    };

    assert_eq!(Rect::clamped(600, -5, size, min, bounds), expected);
}
