// SPDX-License-Identifier: GPL-2.0

//! Several cameras on one feed.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Chart},
    system::{Camera, Item, Part, Vm, FEED, LOSSLESS},
    uapi::*,
    v4l2::Interval,
    Errno,
};

fn second_camera<'vm>(vm: &'vm Vm, first: &Camera) -> Camera<'vm> {
    Camera::new(
        vm,
        &[&first.as_source(), "sizes=64x48 320x240", "hold_ms=0"],
    )
}

#[test]
fn each_has_its_own_format_size_rate_and_controls() {
    let vm = Vm::enter();
    let first = fed_camera(&vm, &[]);
    let second = second_camera(&vm, &first);
    assert_eq!(second.feed_path(), None);
    let (_feed, chart) = feed_chart(&first, YUV420, ODD);

    let videos = [prepare(&first, RGB24, SMALL), prepare(&second, NV12, QVGA)];
    videos[1].set_interval(Interval::fps(15)).unwrap();
    videos[1].set_control(V4L2_CID_HFLIP, 1).unwrap();
    let queues = videos.each_ref().map(|video| video.stream(2));

    for (queue, hflip) in queues.iter().zip([false, true]) {
        Chart { hflip, ..chart }.check(&queue.fresh_frame());
    }
    let rates = videos.each_ref().map(|video| video.interval());
    assert_eq!(rates, [120, 15].map(|fps| Ok(Interval::fps(fps))));
}

#[test]
fn a_slow_or_stopped_reader_holds_up_neither_the_other_nor_the_producer() {
    let vm = Vm::enter();
    let first = fed_camera(&vm, &[]);
    let others = [(); 2].map(|()| second_camera(&vm, &first));

    for method in [Method::Write, Method::Mmap] {
        // The owner's reader takes no frame, and another camera runs at the lowest rate.
        let stopped = Reader::start(&first);
        let slow = Reader::with(&others[0], 5, MIN_BUFFERS);
        let reader = Reader::start(&others[1]);
        let mut producer = Producer::new(&vm, &first, method);
        for number in 0..40 {
            producer.send(number);
            reader.until(Seen::Fed(number));
        }
        slow.until(Seen::Fed(39));
        stopped.until(Seen::Fed(39));
    }
}

#[test]
fn a_camera_joins_a_running_producer_and_outlives_the_feed() {
    let vm = Vm::enter();
    let first = fed_camera(&vm, &[]);
    let mut producer = Producer::new(&vm, &first, Method::Mmap);
    producer.send(1);

    let second = second_camera(&vm, &first);
    let reader = Reader::start(&second);
    producer.send(2);
    reader.until(Seen::Fed(2));

    drop(first);
    reader.until(Seen::TestPicture);
}

#[test]
fn a_camera_that_joins_during_a_pause_shows_the_last_frame() {
    let vm = Vm::enter();
    let first = fed_camera(&vm, &[]);
    let mut producer = Producer::new(&vm, &first, Method::Mmap);
    producer.send(1);

    let second = second_camera(&vm, &first);
    assert_eq!(Reader::start(&second).next(), Seen::Fed(1));
}

#[test]
fn the_held_frame_and_the_idle_picture_go_with_the_owner_of_the_feed() {
    let vm = Vm::enter();

    for is_idle in [false, true] {
        let first = fed_camera(&vm, &[]);
        let second = Camera::new(&vm, &[&first.as_source(), "sizes=64x48", FOREVER]);
        let feed = open_feed(&first);
        write(&feed, &numbered(1));
        feed.set_control(RCAM_CID_FEED_IDLE_PICTURE, is_idle.into())
            .unwrap();
        drop(feed);
        let reader = Reader::start(&second);
        assert_eq!(reader.fresh(), Seen::Fed(1));

        drop(first);
        assert_eq!(reader.fresh(), Seen::TestPicture);
    }
}

#[test]
fn what_cannot_be_shared_is_refused_and_the_log_says_why() {
    let vm = Vm::enter();
    let cameras = [&[FEED][..], &[], &[FEED, LOSSLESS]].map(|it| Camera::new(&vm, it));
    let [fed, unfed, lossless] = cameras.each_ref().map(|it| it.name(Part::Capture));

    for (source, switch, reason) in [
        ("rcam.63", None, "no camera with a feed"),
        (&unfed, None, "no camera with a feed"),
        (&lossless, None, "is lossless"),
        (&fed, Some("feed"), "feed_from"),
        (&fed, Some("lossless"), "lossless"),
    ] {
        let item = Item::new(&vm);
        item.write("feed_from", source).unwrap();
        switch.inspect(|name| item.write(name, "1").unwrap());
        assert_eq!(item.write("enable", "1"), Err(Errno::EINVAL));
        vm.expect_log(&[reason]);
    }
}
