// SPDX-License-Identifier: GPL-2.0

//! Reading takes linear time. These texts take seconds, and many minutes if any step is quadratic.

use std::sync::mpsc;
use std::{thread, time::Duration};

use rcamctl::report::Warnings;

use crate::try_read;

const PATIENCE: Duration = Duration::from_secs(90);

const ONE_MODE: &str = "[0]: 'MJPG'\nSize: Discrete 64x48\n";

#[track_caller]
fn finish<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, result) = mpsc::channel();
    thread::spawn(move || _ = sender.send(work()));
    result.recv_timeout(PATIENCE).expect("an end")
}

#[track_caller]
fn warnings_about(lines: String) -> Vec<String> {
    finish(move || try_read(lines + ONE_MODE)).unwrap().1
}

#[test]
fn many_warnings() {
    let warnings = finish(|| {
        let mut warnings = Warnings::default();
        (0..600_000).for_each(|number| warnings.add(number % 500_000));
        warnings
    });
    let expected = (0..500_000).map(|number| number.to_string());
    assert!(warnings.0.into_iter().eq(expected));
}

#[test]
fn many_unknown_formats() {
    let lines = (0..250_000).map(|number| format!("[0]:'{number:06}'\n"));
    assert!(warnings_about(lines.collect())[1].ends_with("249998, 249999"));
}

#[test]
fn many_formats_with_an_impossible_size() {
    let warnings = warnings_about("[0]:'YUYV'\nSize:Discrete 1x1\n".repeat(120_000));
    assert!(warnings[1].contains("1x1 is not between"));
}

#[test]
fn a_line_of_much_markup_that_is_never_closed() {
    let warnings = warnings_about("<summary><p>".repeat(200_000) + "\n");
    assert!(warnings[0].starts_with("line 1 is "));
}

#[test]
fn a_profile_with_many_rates() {
    let rates = String::from_iter((1000..400_000).map(|frames| format!("'{frames}/1000',")));
    let modes = format!("[[modes]]\nformats = ['YUYV']\nsizes = ['64x48']\nrates = [{rates}]");
    let error = finish(move || try_read(format!("version = 1\n{modes}"))).unwrap_err();
    assert!(error.contains("1 to 16 rates"));
}
