// SPDX-License-Identifier: GPL-2.0

//! Which fed frames a reader gets, and when, from a producer that keeps to a clock.

use crate::feed::rig::*;
use rcam_tests::system::{Task, Vm};
use std::{thread, time::Duration};

/// How early or late a feed may run.
const JITTER: Duration = Duration::from_millis(100);

/// How far the producer may be behind its schedule.
const LATENESS: Duration = Duration::from_millis(10);

/// A fed frame in a reader's buffer.
#[derive(Debug)]
struct Delivery {
    number: u32,
    timestamp: Duration,
    /// The time since the frame was written.
    age: Duration,
}

/// The times of `count` frames at `rate`.
fn steady(rate: u32, count: u32) -> Vec<Duration> {
    let time = |number: u32| Duration::from_secs(number.into()) / rate;
    (0..count).map(time).collect()
}

/// Feeds a frame at each time in `schedule` to a reader at `rate`, and returns what that got from
/// the first of them to the last.
#[track_caller]
fn play(vm: &Vm, schedule: &[Duration], rate: u32) -> Vec<Delivery> {
    let schedule = schedule.to_vec();
    let camera = fed_camera(vm, &[]);
    let last = schedule.len() as u32 - 1;
    let mut producer = Producer::new(vm, &camera, Method::Mmap);
    let reader = Reader::with(&camera, rate, MAX_BUFFERS);
    // The feed starts just after a frame, which is the worst moment.
    reader.next();

    let producer = Task::spawn(move || {
        let start = now();
        let mut written = Vec::new();
        for (number, time) in (0..).zip(schedule) {
            thread::sleep((start + time).saturating_sub(now()));
            written.push(now());
            producer.send(number);
            let late = now() - (start + time);
            assert!(late < LATENESS, "frame {number} is written {late:?} late");
        }
        (producer, written)
    });
    let frames = reader.until(Seen::Fed(last));
    let written = producer.finish().1;

    let sequences: Vec<_> = frames.iter().map(|(_, buffer)| buffer.sequence).collect();
    assert!(sequences.is_sorted_by(|a, b| a + 1 == *b), "{sequences:?}");
    let footage = frames.iter().skip_while(|f| f.0 == Seen::TestPicture);
    let deliveries = footage.map(|(seen, buffer)| match *seen {
        Seen::Fed(number) => Delivery {
            number,
            timestamp: buffer.timestamp,
            age: buffer.timestamp - written[number as usize],
        },
        Seen::TestPicture => panic!("the test picture amid the footage"),
    });
    deliveries.collect()
}

fn numbers(deliveries: &[Delivery]) -> Vec<u32> {
    deliveries.iter().map(|delivery| delivery.number).collect()
}

fn median_age<'a>(deliveries: impl IntoIterator<Item = &'a Delivery>) -> Duration {
    let mut ages: Vec<_> = deliveries.into_iter().map(|d| d.age).collect();
    ages.sort();
    ages[ages.len() / 2]
}

/// Checks that the frames came at `rate`, but for the jitter that is allowed at either end.
#[track_caller]
fn check_rate(deliveries: &[Delivery], rate: u32) {
    let taken = deliveries[deliveries.len() - 1].timestamp - deliveries[0].timestamp;
    let nominal = Duration::from_secs(deliveries.len() as u64 - 1) / rate;
    assert!(
        taken.abs_diff(nominal) <= 3 * JITTER,
        "{taken:?} for {:?}",
        numbers(deliveries)
    );
}

#[test]
fn at_30_fps_on_both_sides_300_frames_arrive_with_none_dropped_or_repeated() {
    let vm = Vm::enter();
    let deliveries = play(&vm, &steady(30, 300), 30);
    assert_eq!(numbers(&deliveries), Vec::from_iter(0..300));
}

#[test]
fn jitter_costs_no_frame() {
    let vm = Vm::enter();
    let delay = Duration::from_millis(50);
    // Every fifth frame is late, and holds up the one after it.
    let mut schedule = steady(30, 60);
    for late in (4..58).step_by(5) {
        schedule[late] += delay;
        schedule[late + 1] = schedule[late];
    }

    let deliveries = play(&vm, &schedule, 30);
    assert_eq!(numbers(&deliveries), Vec::from_iter(0..60));
}

#[test]
fn a_frame_is_delivered_as_it_arrives() {
    let vm = Vm::enter();
    let deliveries = play(&vm, &steady(10, 15), 10);

    // A camera that waited for its next tick would take most of 100 ms.
    let age = median_age(&deliveries);
    assert!(age < Duration::from_millis(30), "{deliveries:?}");
}

#[test]
fn a_faster_feed_is_thinned_and_no_delay_builds_up() {
    let vm = Vm::enter();
    let deliveries = play(&vm, &steady(60, 180), 20);

    let numbers = numbers(&deliveries);
    assert!(numbers.is_sorted_by(|a, b| a < b), "{numbers:?}");
    check_rate(&deliveries, 20);
    let age = median_age(deliveries.iter().rev().take(20));
    assert!(age < JITTER + Duration::from_millis(30), "{deliveries:?}");
}

#[test]
fn during_a_slower_feed_frames_repeat() {
    let vm = Vm::enter();

    for (rate, count) in [(5, 11), (24, 72)] {
        let deliveries = play(&vm, &steady(rate, count), 30);
        check_rate(&deliveries, 30);
        let mut numbers = numbers(&deliveries);
        numbers.dedup();
        assert_eq!(numbers, Vec::from_iter(0..count));
    }
}

#[test]
fn delay_does_not_grow_after_each_pause_of_the_producer() {
    let vm = Vm::enter();
    // In each second it stalls for the first 400 ms, and then catches up with its clock.
    let mut schedule = steady(30, 120);
    for second in schedule.chunks_mut(30).skip(1) {
        let resumed = second[12];
        second[..12].fill(resumed);
    }

    let deliveries = play(&vm, &schedule, 30);
    check_rate(&deliveries, 30);
    for second in 1..4 {
        let calm = 30 * second + 20..30 * (second + 1);
        let age = median_age(deliveries.iter().filter(|d| calm.contains(&d.number)));
        assert!(age < JITTER + Duration::from_millis(30), "{deliveries:?}");
    }
}
