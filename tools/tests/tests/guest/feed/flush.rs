// SPDX-License-Identifier: GPL-2.0

//! The control that drops a camera's frames.

use super::rig::*;
use rcam_tests::{
    system::{Camera, Vm},
    uapi::*,
};

fn flush(camera: &Camera) {
    camera.feed().set_control(RCAM_CID_FEED_FLUSH, 1).unwrap();
}

#[test]
fn the_frames_that_one_reader_left_never_reach_the_next() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    Producer::new(&vm, &camera, Method::Write)
        .send_all(0..5)
        .finish();

    flush(&camera);
    let reader = Reader::start(&camera);
    reader.expect_silence(A_WHILE);
    let _producer = Producer::new(&vm, &camera, Method::Write)
        .send_all(10..12)
        .finish();
    reader.expect(10..12);
}

#[test]
fn the_frames_that_wait_leave_a_gap_and_a_blocked_producer_goes_on() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let reader = Reader::start(&camera);
    // Four frames fill the reader's buffers, and six the producer's.
    let producer = Producer::new(&vm, &camera, Method::Write).send_all(0..12);
    std::thread::sleep(A_WHILE);
    producer.wait_until_blocked();

    flush(&camera);
    reader.expect(0..4);
    for number in 10..12 {
        let (seen, buffer) = reader.next_buffer();
        assert_eq!((seen, buffer.sequence), (Seen::Fed(number), number));
    }
    drop(producer.finish());
}

#[test]
fn a_held_frame_gives_way_to_the_test_picture() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[FOREVER]);
    let reader = Reader::start(&camera);
    Producer::new(&vm, &camera, Method::Write).send(7);
    reader.until(Seen::Fed(7));

    flush(&camera);
    assert_eq!(reader.fresh(), Seen::TestPicture);
}
