// SPDX-License-Identifier: GPL-2.0

//! Taking a camera, or a part of it, away from its producer.
//!
//! A mistake here is a use after free, which it takes the debug kernel to notice.

use super::rig::*;
use crate::common::*;
use nix::poll::PollFlags;
use rcam_tests::{
    system::{wait_for, Camera, Module, Part, Task, Vm, ANY_SIZE, FEED, PATIENCE},
    uapi::*,
    v4l2::Event,
    Errno,
};
use std::time::Duration;

/// Feeds frames until the feed has gone. In lossless mode, it blocks before that.
fn flood(mut producer: Producer) -> Task<Producer> {
    producer.send(0);
    Task::spawn(move || {
        let mut number = 0;
        check_ends_with_enodev(|| {
            number += 1;
            producer.try_send(&numbered(number))
        });
        producer
    })
}

/// Uses a feed that has gone once more, as a program that has not understood would.
#[track_caller]
fn use_and_close(mut producer: Producer) {
    assert_eq!(producer.try_send(&numbered(0)), Err(Errno::ENODEV));
    let feed = &producer.feed;
    assert_eq!(feed.write(&[0]), Err(Errno::ENODEV));
    assert_eq!(feed.set_interval(DEFAULT_INTERVAL), Err(Errno::ENODEV));
    let happened = feed.poll(PollFlags::POLLOUT, Duration::ZERO);
    assert!(happened.contains(PollFlags::POLLERR));
}

fn bind_and_wait(camera: &Camera, part: Part) {
    camera.bind(part);
    wait_for("the nodes to come back", || {
        (camera.video_path().and(camera.sensor_path())).and(camera.feed_path())
    });
}

#[test]
fn unbinding_the_feed_wakes_a_blocked_producer() {
    let vm = Vm::enter();

    for method in Method::ALL {
        let camera = fed_camera(&vm, EXACT);
        let producer = Producer::new(&vm, &camera, method);
        let feed = &producer.feed;
        feed.subscribe(RCAM_EVENT_FEED_READER, 0, 0).unwrap();
        let producer = flood(producer);
        producer.wait_until_blocked();

        camera.unbind(Part::Feed);
        assert_eq!(camera.feed_path(), None);
        let producer = producer.finish();
        // A reader's event must not reach for the node that has gone.
        Reader::start(&camera);
        use_and_close(producer);
    }
}

#[test]
fn unbinding_the_feed_wakes_a_producer_in_poll() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let producer = Producer::new(&vm, &camera, Method::Mmap);
    let producer = producer.send_all(0..FEED_BUFFERS).finish();
    let feed = producer.feed.clone();
    // Longer than the test waits, so that a timeout cannot pass for being woken.
    let poll = Task::spawn(move || feed.poll(PollFlags::POLLOUT, 2 * PATIENCE));
    poll.wait_until_blocked();

    camera.unbind(Part::Feed);
    assert!(poll.finish().contains(PollFlags::POLLERR));
    use_and_close(producer);
}

#[test]
fn unbinding_the_feed_under_a_stream_leaves_the_reader_the_test_picture() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=0"]);
    let reader = Reader::start(&camera);

    for method in Method::ALL {
        let producer = flood(Producer::new(&vm, &camera, method));
        wait_for("footage", || {
            (reader.next() != Seen::TestPicture).then_some(())
        });

        camera.unbind(Part::Feed);
        let old = producer.finish();
        reader.until(Seen::TestPicture);

        // Closing the old file does nothing to the producer on the new node.
        bind_and_wait(&camera, Part::Feed);
        let feed = open_feed(&camera);
        write(&feed, &numbered(7));
        use_and_close(old);
        assert_eq!(reader.fresh(), Seen::Fed(7));
        drop(feed);
        reader.until(Seen::TestPicture);
    }
}

#[test]
fn a_streaming_producer_outlasts_the_unbinding_of_any_other_part() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let mut producer = Producer::new(&vm, &camera, Method::Mmap);
    let feed = producer.feed.clone();

    for (first, part) in (0..).step_by(20).zip(Part::ALL) {
        let reader = Reader::start(&camera);
        producer.send(first);
        reader.until(Seen::Fed(first));
        feed.subscribe(RCAM_EVENT_FEED_READER, 0, 0).unwrap();

        camera.unbind(part);
        assert_eq!(feed.next_event(), Event::ReaderStopped, "{part:?}");
        feed.unsubscribe(RCAM_EVENT_FEED_READER, 0).unwrap();
        producer = producer.send_all(first + 1..first + 20).finish();
        drop(reader);

        bind_and_wait(&camera, part);
        Reader::start(&camera).until(Seen::Fed(first + 19));
    }
}

#[test]
fn a_blocked_producer_loses_nothing_while_the_sensor_is_away() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let producer = Producer::new(&vm, &camera, Method::Write).send_all(0..40);
    producer.wait_until_blocked();

    camera.unbind(Part::Sensor);
    bind_and_wait(&camera, Part::Sensor);
    Reader::start(&camera).expect(0..40);
    producer.finish();
}

#[test]
fn removing_the_camera_wakes_a_blocked_producer() {
    let vm = Vm::enter();

    for method in Method::ALL {
        let camera = fed_camera(&vm, EXACT);
        // This one is kept, and has to be freed.
        write(&open_feed(&camera), &numbered(0));
        let producer = flood(Producer::new(&vm, &camera, method));
        producer.wait_until_blocked();

        drop(camera);
        use_and_close(producer.finish());
    }
}

#[test]
fn removing_the_camera_stops_a_streaming_producer_and_its_reader() {
    let vm = Vm::enter();

    for settings in [&[][..], EXACT] {
        for method in [Method::Write, Method::Mmap, Method::Dmabuf] {
            let camera = fed_camera(&vm, settings);
            let producer = flood(Producer::new(&vm, &camera, method));
            let reader = Reader::start(&camera);
            assert_ne!(reader.fresh(), Seen::TestPicture);

            drop(camera);
            use_and_close(producer.finish());
            assert_eq!(reader.queue.dequeue().err(), Some(Errno::ENODEV));
        }
    }
}

#[test]
fn removing_the_camera_wakes_a_reader_that_waits_for_a_producer() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let reader = Reader::start(&camera);
    let reader = Task::spawn(move || reader.queue.dequeue());
    reader.wait_until_blocked();

    drop(camera);
    assert_eq!(reader.finish().err(), Some(Errno::ENODEV));
}

#[test]
fn the_simulators_core_stays_while_a_feed_is_open() {
    let vm = Vm::enter();
    let _simulator = Module::simulator(&vm, &[FEED, ANY_SIZE]);
    let camera = Camera::numbered(&vm, 0);
    let mut producer = Producer::new(&vm, &camera, Method::Mmap);
    producer.send(0);

    camera.unbind(Part::Feed);
    assert_eq!(Module::unload(&vm, Module::SIMULATOR), Ok(()));
    assert_eq!(
        Module::unload(&vm, Module::SIMULATOR_CORE),
        Err(Errno::EAGAIN)
    );
    use_and_close(producer);
    Module::unload_stack(&vm);
}
