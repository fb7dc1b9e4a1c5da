// SPDX-License-Identifier: GPL-2.0

//! Control events and frame-sync events, on the video node and on the sensor's.

use crate::common::*;
use rcam_tests::{
    system::{Camera, Vm, IO_MC},
    uapi::*,
    v4l2::{Event, Node},
    Errno,
};

fn both_nodes(camera: &Camera) -> [Node; 2] {
    [Node::clone(&camera.video()), Node::clone(&camera.sensor())]
}

fn hue_is(value: i32, changes: u32) -> Option<Event> {
    Some(Event::Control {
        id: V4L2_CID_HUE,
        changes,
        value,
    })
}

#[test]
fn a_change_of_a_control_reaches_its_subscribers_until_they_unsubscribe() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for (listener, writer) in both_nodes(&camera)
        .iter()
        .zip(both_nodes(&camera).iter().rev())
    {
        listener
            .subscribe(V4L2_EVENT_CTRL, V4L2_CID_HUE, 0)
            .unwrap();
        writer.set_control(V4L2_CID_BRIGHTNESS, 1).unwrap();
        assert_eq!(listener.pending_event(), None);

        writer.set_control(V4L2_CID_HUE, -7).unwrap();
        assert_eq!(
            listener.pending_event(),
            hue_is(-7, V4L2_EVENT_CTRL_CH_VALUE)
        );

        listener.unsubscribe(V4L2_EVENT_CTRL, V4L2_CID_HUE).unwrap();
        writer.set_control(V4L2_CID_HUE, 0).unwrap();
        assert_eq!(listener.pending_event(), None);
    }
}

#[test]
fn a_subscriber_can_ask_for_the_present_value() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    camera.video().set_control(V4L2_CID_HUE, 33).unwrap();

    for node in both_nodes(&camera) {
        node.subscribe(
            V4L2_EVENT_CTRL,
            V4L2_CID_HUE,
            V4L2_EVENT_SUB_FL_SEND_INITIAL,
        )
        .unwrap();
        let everything = V4L2_EVENT_CTRL_CH_VALUE | V4L2_EVENT_CTRL_CH_FLAGS;
        assert_eq!(node.pending_event(), hue_is(33, everything));
    }
}

#[test]
fn more_blanking_announces_the_new_range_of_the_exposure() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    video
        .subscribe(V4L2_EVENT_CTRL, V4L2_CID_EXPOSURE, 0)
        .unwrap();

    video.set_control(V4L2_CID_VBLANK, 1000).unwrap();
    let expected = Event::Control {
        id: V4L2_CID_EXPOSURE,
        changes: V4L2_EVENT_CTRL_CH_RANGE,
        value: 240,
    };
    assert_eq!(video.pending_event(), Some(expected));
}

#[test]
fn frame_sync_tells_of_each_frame_before_its_buffer_is_done() {
    let vm = Vm::enter();

    for settings in [&[][..], &[IO_MC]] {
        let camera = Camera::new(&vm, settings);
        for node in both_nodes(&camera) {
            node.subscribe(V4L2_EVENT_FRAME_SYNC, 0, 0).unwrap();
            assert_eq!(node.pending_event(), None);

            // A slow listener loses the oldest events, so it may see a later number.
            let queue = prepare_small(&camera).stream(2);
            let mut latest = None;
            for _ in 0..8 {
                let done = queue.skip().sequence;
                while latest < Some(done) {
                    let Some(Event::FrameSync(begun)) = node.pending_event() else {
                        panic!("no event for frame {done}");
                    };
                    assert!(Some(begun) > latest, "{begun} after {latest:?}");
                    latest = Some(begun);
                }
            }

            // The events count as the buffers do, so none is ahead of a later buffer.
            assert!(latest <= queue.fresh_frame().sequence());
        }
    }
}

#[test]
fn other_kinds_of_event_are_refused() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for node in both_nodes(&camera) {
        for type_ in [V4L2_EVENT_VSYNC, V4L2_EVENT_EOS, V4L2_EVENT_PRIVATE_START] {
            assert_eq!(node.subscribe(type_, 0, 0), Err(Errno::EINVAL));
        }
    }
}
