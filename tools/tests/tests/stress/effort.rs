// SPDX-License-Identifier: GPL-2.0

//! How hard a test tries, and where its chance comes from.

use fastrand::Rng;
use std::{
    env,
    io::{self, Write},
    sync::{LazyLock, Mutex},
    time::{Duration, Instant},
};

const REPORT_INTERVAL: Duration = Duration::from_secs(120);

/// Chooses between the amount for `make test-deep` and that for `make soak`.
pub fn amount<T>(brief: T, soak: T) -> T {
    match env::var_os("RCAM_SOAK") {
        Some(_) => soak,
        None => brief,
    }
}

/// A generator that `RCAM_SEED` decides. A failed test shows the seed.
pub fn rng() -> Rng {
    let seed = env::var("RCAM_SEED").unwrap_or_else(|_| "1".into());
    println!("RCAM_SEED={seed}");
    Rng::with_seed(seed.parse().expect("a number in RCAM_SEED"))
}

/// Reports what a test has got through. Unlike other output, this is shown if the test passes.
pub fn figure(what: &str, count: u64) {
    let line = format!("\nfigure: {count} {what}\n");
    io::stdout().write_all(line.as_bytes()).unwrap();
}

/// Shows how far a long test has got, now and then. The runner takes a long silence for a hang.
pub fn so_far(what: &str, count: u64) {
    static LAST: LazyLock<Mutex<Instant>> = LazyLock::new(|| Mutex::new(Instant::now()));

    let mut last = LAST.lock().unwrap();
    if last.elapsed() >= REPORT_INTERVAL {
        *last = Instant::now();
        let line = format!("rcam: so far {count} {what}\n");
        io::stderr().write_all(line.as_bytes()).unwrap();
    }
}
