// SPDX-License-Identifier: GPL-2.0

//! `rust/imaging` on a real processor, which rewards other code than an emulator does.

use criterion::{criterion_group, criterion_main, Criterion};
use imaging::Picture;
use pixel::Size;
use rcam_bench::native::{self, Renderer};
use std::{hint::black_box, time::Duration};

const FULL_HD: Size = Size::new(1920, 1080);
const HD: Size = Size::new(1280, 720);

fn test_picture(criterion: &mut Criterion) {
    for fourcc in [b"YUYV", b"NV12", b"RGB3", b"pRAA", b"MJPG"] {
        let mut picture = Picture::new(native::format(fourcc), FULL_HD);
        let mut renderer = Renderer::default();
        let name = format!("1080p {}", fourcc.escape_ascii());
        criterion.bench_function(&name, |bencher| {
            bencher.iter(|| {
                picture.sequence += 1;
                picture.time_ns += 33_333_333;
                black_box(renderer.draw(&picture, None));
            });
        });
    }
}

fn footage(criterion: &mut Criterion) {
    for (from, to) in [(b"YU12", b"YUYV"), (b"YU12", b"RGB3"), (b"RGB3", b"NV12")] {
        let footage = native::footage(from, FULL_HD);
        let len = native::frame_len(footage.format, FULL_HD);
        let bytes = Vec::from_iter((0..=250).cycle().take(len));
        let picture = Picture::new(native::format(to), HD);
        let mut renderer = Renderer::default();
        let name = format!(
            "1080p {} to 720p {}",
            from.escape_ascii(),
            to.escape_ascii()
        );
        criterion.bench_function(&name, |bencher| {
            bencher.iter(|| {
                black_box(renderer.draw(&picture, Some((&footage, &bytes))));
            });
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    targets = test_picture, footage
}
criterion_main!(benches);
