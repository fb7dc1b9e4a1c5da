// SPDX-License-Identifier: GPL-2.0

//! How hard a test tries, and where its chance comes from.

use fastrand::Rng;
use std::env;

/// Chooses between the amount for `make test` and that for `make soak`.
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
    use std::io::Write;
    let line = format!("\nfigure: {count} {what}\n");
    std::io::stdout().write_all(line.as_bytes()).unwrap();
}
