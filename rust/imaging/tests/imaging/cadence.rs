// SPDX-License-Identifier: GPL-2.0

//! The frame clock, against simulated sources.

use crate::random::for_all;
use imaging::{Cadence, Spacing};

const MS: u64 = 1_000_000;
const SECOND: u64 = 1000 * MS;
const PERIOD: u64 = SECOND / 30;

/// Plays the sensor, a millisecond at a time. Returns when each frame was sent, and which it was.
fn follow(arrivals: &[u64], end: u64) -> Vec<(u64, usize)> {
    let mut cadence = Cadence::new(PERIOD);
    let (mut sent, mut next) = (Vec::new(), 0);
    for now in (0..end).step_by(MS as usize) {
        let arrived = arrivals.partition_point(|&arrival| arrival <= now);
        next = next.max(arrived.saturating_sub(cadence.credit(now).max(1) as usize));
        assert_eq!(cadence.credit(now) > 0, now >= cadence.earliest());

        if next < arrived && cadence.credit(now) > 0 {
            cadence.follow(now);
            sent.push((now, next));
            next += 1;
        } else if next == arrived && next > 0 && now >= cadence.latest() {
            cadence.repeat(now);
            sent.push((now, next - 1));
        }
    }
    sent
}

fn steady(fps: u64, seconds: u64) -> Vec<u64> {
    (0..fps * seconds).map(|n| n * SECOND / fps).collect()
}

#[test]
fn jitter_within_the_slack_costs_no_frame() {
    let mut arrivals = steady(30, 10);
    for (n, arrival) in arrivals.iter_mut().enumerate() {
        *arrival += (n as u64 * 37 + 45) % 91 * MS;
    }
    arrivals.sort_unstable();

    let sent = follow(&arrivals, arrivals[299] + 5 * MS);
    let frames: Vec<_> = sent.iter().map(|&(_, frame)| frame).collect();
    assert_eq!(frames, (0..300).collect::<Vec<_>>());
    assert!(sent
        .iter()
        .all(|&(now, frame)| now - arrivals[frame] <= 3 * MS));
}

#[test]
fn any_source_gives_the_rate_of_the_clock() {
    for fps in [1, 7, 15, 24, 29, 31, 60, 240] {
        let sent = follow(&steady(fps, 20), 20 * SECOND);
        assert!(sent.len().abs_diff(600) <= 4, "{fps}: {}", sent.len());
    }
}

#[test]
fn a_slower_source_loses_no_frame() {
    let mut frames: Vec<_> = follow(&steady(24, 5), 5 * SECOND)
        .iter()
        .map(|sent| sent.1)
        .collect();
    frames.dedup();
    assert_eq!(frames, (0..120).collect::<Vec<_>>());
}

#[test]
fn a_faster_source_is_never_behind() {
    let arrivals = steady(100, 5);
    for (now, frame) in follow(&arrivals, 5 * SECOND) {
        assert!(now - arrivals[frame] <= 10 * MS, "frame {frame} at {now}");
    }
}

#[test]
fn late_ticks_keep_the_phase_and_are_not_made_up_for() {
    let mut cadence = Cadence::new(PERIOD);
    let first = cadence.due();
    assert_eq!(first, PERIOD / 2);
    cadence.tick(first + 5 * MS);
    assert_eq!(cadence.due(), first + PERIOD);
    cadence.tick(first + 8 * PERIOD + 5 * MS);
    assert_eq!(cadence.due(), first + 9 * PERIOD);
}

#[test]
fn a_shorter_period_counts_at_once() {
    let mut cadence = Cadence::new(SECOND);
    cadence.set_period(2 * SECOND, MS);
    assert_eq!(cadence.due(), SECOND / 2);
    cadence.set_period(PERIOD, MS);
    assert_eq!(cadence.due(), PERIOD + MS);
}

#[test]
fn extreme_times_saturate() {
    for period in [0, 1, u64::MAX] {
        let mut cadence = Cadence::new(period);
        cadence.follow(u64::MAX);
        cadence.repeat(u64::MAX);
        cadence.tick(u64::MAX);
        assert_eq!((cadence.due(), cadence.latest()), (u64::MAX, u64::MAX));
    }
}

#[test]
fn spaced_frames_end_a_period_apart_unless_one_is_slower_to_draw_than_the_last() {
    for_all(200, |random| {
        let (mut spacing, mut last) = (Spacing::default(), None::<(u64, u64)>);
        for _ in 0..50 {
            let drawing = u64::from(random.within(0..=30)) * MS;
            let begin = spacing.begin(PERIOD).max(last.map_or(0, |(end, _)| end));
            let end = (begin + drawing).max(spacing.end(PERIOD));
            spacing.count(drawing, end);

            if let Some((last_end, last_drawing)) = last.replace((end, drawing)) {
                let slower_by = drawing.saturating_sub(last_drawing);
                assert!((PERIOD..=PERIOD + slower_by).contains(&(end - last_end)));
            }
        }
    });
}
