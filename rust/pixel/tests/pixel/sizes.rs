// SPDX-License-Identifier: GPL-2.0

//! Size ranges and selection, against a search through all sizes.

use crate::random::{for_all, Random};
use pixel::{select_size, Size, SizeRange};

impl Random {
    pub(crate) fn any_size(&mut self) -> Size {
        Size::new(self.any(), self.any())
    }
}

fn small_range(random: &mut Random) -> SizeRange {
    let min = random.size(0..=20);
    if random.flag() {
        return SizeRange::exact(min);
    }
    let extra = random.size(0..=30);

    SizeRange {
        min,
        max: Size::new(min.width + extra.width, min.height + extra.height),
        step: random.size(1..=7),
    }
}

fn any_range(random: &mut Random) -> SizeRange {
    SizeRange {
        min: random.any_size(),
        max: random.any_size(),
        step: random.any_size(),
    }
}

fn members(SizeRange { min, max, step }: SizeRange) -> Vec<Size> {
    let heights = (min.height..=max.height).step_by(step.height as usize);

    (min.width..=max.width)
        .step_by(step.width as usize)
        .flat_map(|width| heights.clone().map(move |height| Size::new(width, height)))
        .collect()
}

fn holds(SizeRange { min, max, step }: SizeRange, size: Size) -> bool {
    let holds = |min: u32, max: u32, step: u32, length: u32| {
        (min..=max.max(min)).contains(&length) && (length - min) % step.max(1) == 0
    };

    holds(min.width, max.width, step.width, size.width)
        && holds(min.height, max.height, step.height, size.height)
}

#[test]
fn the_largest_size_that_fits_wins() {
    for_all(3000, |random| {
        let ranges: Vec<_> = (0..random.within(1..=4))
            .map(|_| small_range(random))
            .collect();
        let all: Vec<_> = ranges.iter().copied().flat_map(members).collect();
        let request = random.size(0..=50);
        let granted = select_size(request, ranges.iter().copied()).unwrap();

        assert!(all.contains(&granted));
        if let Some(area) = all
            .iter()
            .filter(|s| s.fits_in(request))
            .map(|s| s.area())
            .max()
        {
            assert!(granted.fits_in(request));
            assert_eq!(granted.area(), area);
        }
        let listed = random.pick(&all);
        assert_eq!(select_size(listed, ranges.iter().copied()), Some(listed));
        assert_eq!(
            select_size(request, ranges.into_iter().rev()),
            Some(granted)
        );
    });
}

#[test]
fn the_smallest_mode_wins_where_none_fits() {
    let modes = [
        Size::new(1280, 720),
        Size::new(320, 240),
        Size::new(640, 480),
    ];
    let select = |w, h| select_size(Size::new(w, h), modes.map(SizeRange::exact));

    assert_eq!(select(0, 0), Some(modes[1]));
    assert_eq!(select(u32::MAX, 1), Some(modes[1]));
    assert_eq!(select(1279, 720), Some(modes[2]));
    assert_eq!(select(u32::MAX, u32::MAX), Some(modes[0]));
    assert_eq!(select_size(modes[0], []), None);
}

#[test]
fn a_range_adjusts_each_dimension_on_its_own() {
    let range = SizeRange {
        min: Size::new(32, 32),
        max: Size::new(7680, 4320),
        step: Size::new(4, 2),
    };
    let select = |w, h| select_size(Size::new(w, h), [range]);

    assert_eq!(select(0, 1001), Some(Size::new(32, 1000)));
    assert_eq!(select(643, u32::MAX), Some(Size::new(640, 4320)));
}

#[test]
fn aligning_keeps_exactly_the_multiples() {
    for_all(5000, |random| {
        let (range, step) = (small_range(random), random.size(1..=6));
        let mut expected = members(range);
        assert_eq!(range.is_discrete(), expected.len() == 1);
        expected.retain(|s| s.width % step.width == 0 && s.height % step.height == 0);
        let aligned = range.aligned(step);

        assert_eq!(aligned.map_or(Vec::new(), members), expected);
        assert_eq!(aligned.map(|range| range.max), expected.last().copied());
    });
}

#[test]
fn extreme_ranges_give_only_their_own_sizes() {
    for_all(50_000, |random| {
        let (range, request, step) = (any_range(random), random.any_size(), random.any_size());
        let granted = select_size(request, [range]).unwrap();
        assert!(holds(range, granted));
        // Whatever else it holds, the range holds a multiple of this.
        assert!(range.aligned(granted).is_some());

        if let Some(aligned) = range.aligned(step) {
            for size in [
                aligned.min,
                aligned.max,
                select_size(request, [aligned]).unwrap(),
            ] {
                assert!(holds(range, size));
                assert_eq!(size.width % step.width.max(1), 0);
                assert_eq!(size.height % step.height.max(1), 0);
            }
        }
    });
}
