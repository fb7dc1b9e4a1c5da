// SPDX-License-Identifier: GPL-2.0

//! `rcam-load DIRECTORY CAPTURE SENSOR FEED SEED` uses three devices' nodes until it is killed.
//!
//! One thread captures, one feeds, and one meddles with their files and with the other nodes. The
//! process ends by itself only if a call fails in a way that no race explains.

mod meddler;
#[path = "../shared.rs"]
mod shared;
mod streams;

use fastrand::Rng;
use rcam_tests::{system::Device, uapi::*, Errno, Result};
use std::{
    env, panic,
    path::PathBuf,
    process, thread,
    time::{Duration, Instant},
};
use streams::Stream;

/// The errors that a race can cause.
const EXPECTED: [Errno; 6] = [
    // Another file has the queue, or another thread waits on it.
    Errno::EBUSY,
    // Another thread has stopped the stream, or freed the buffers.
    Errno::EINVAL,
    // The node is going, or gone.
    Errno::EIO,
    Errno::ENODEV,
    Errno::ENOENT,
    Errno::ENXIO,
];

/// The longest pause after work that has gone well.
const PAUSE: Duration = Duration::from_millis(50);

/// What the threads share.
struct Target {
    directory: PathBuf,
    camera: Stream,
    feed: Stream,
    sensor: Device,
}

impl Target {
    /// Repeats `work` for ever.
    ///
    /// The pauses keep a thread that is refused from hogging a processor.
    fn repeat(&self, name: &str, mut rng: Rng, mut work: impl FnMut(&mut Rng) -> Result<()>) {
        let slow = self.directory.join(shared::SLOW);
        loop {
            let start = Instant::now();
            let longest_pause = match work(&mut rng) {
                Err(error) if !EXPECTED.contains(&error) => panic!("{name}: {error}"),
                _ if slow.exists() => 24 * PAUSE,
                Err(_) => 2 * (start.elapsed() + PAUSE).min(3 * PAUSE),
                Ok(()) => PAUSE,
            };
            thread::sleep(longest_pause.mul_f64(rng.f64()));
        }
    }
}

fn main() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        report(info);
        process::exit(1);
    }));

    let arguments: Vec<_> = env::args().skip(1).collect();
    let [directory, capture, sensor, feed, seed] = &arguments[..] else {
        panic!("usage: rcam-load DIRECTORY CAPTURE SENSOR FEED SEED");
    };
    let directory = PathBuf::from(directory);
    let device = |name| Device::new("platform", name);
    let target = &Target {
        camera: Stream::new(
            device(capture),
            V4L2_BUF_TYPE_VIDEO_CAPTURE,
            &directory.join(shared::CAPTURED),
        ),
        feed: Stream::new(
            device(feed),
            V4L2_BUF_TYPE_VIDEO_OUTPUT,
            &directory.join(shared::FED),
        ),
        sensor: device(sensor),
        directory,
    };

    let mut rng = Rng::with_seed(seed.parse().expect("a number as the seed"));
    let [first, second] = [rng.fork(), rng.fork()];
    thread::scope(|scope| {
        scope.spawn(|| target.repeat("capturing", first, |rng| target.camera.capture(rng)));
        scope.spawn(|| target.repeat("feeding", second, |rng| target.feed.produce(rng)));
        target.repeat("meddling", rng, |rng| meddler::meddle(target, rng));
    });
}
