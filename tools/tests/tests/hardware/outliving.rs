// SPDX-License-Identifier: GPL-2.0

//! What a program keeps when a real driver is unbound.

use crate::rig::{self, Camera, Fifo, Input, MuxCamera, Part, Sensor, SerialCamera, Wiring};
use nix::poll::PollFlags;
use rcam_tests::{
    system::{dmabuf_totals, Device, Kprobe, Task},
    uapi::*,
    v4l2::{Mapping, Media, Subdev, Which},
    Errno,
};
use std::{
    sync::mpsc::{self, TryRecvError},
    time::Duration,
};

/// The size of the board's memory, which begins at address 0.
const RAM: u32 = 1 << 30;

/// Unbinding the controller clears the ranges that translate its addresses.
fn check_buffers(spare: u16, is_contiguous: bool) {
    let vm = rig::enter();
    let before = dmabuf_totals();
    let dma = rig::spare_dma(&vm, spare);
    dma.plug();
    let camera = Camera::new(&vm, Wiring::SPARE[usize::from(spare)]);
    let video = camera.small_video();
    let offers_userptr = video.request_buffers(V4L2_MEMORY_USERPTR, 0).is_ok();
    assert_eq!(offers_userptr, !is_contiguous);

    let len = video.format().planes[0].sizeimage as usize;
    let frames = Fifo::supply(&vm, 2, len);
    let queue = video.stream(2);
    let [first, second] = [queue.take().index, queue.take().index];
    let mapped = queue.map(first).unwrap().remove(0);
    let exported = queue.export(second, 0).unwrap();

    dma.unplug();
    assert_eq!(camera.capture.driver(), None);
    drop((queue, video));

    let exported = Mapping::of_dmabuf(exported).unwrap();
    let addresses = Kprobe::new(&vm, "arch_sync_dma_for_cpu", 1);
    exported.sync();

    // QEMU has no caches, and so does not fault if the address is wrong.
    let addresses = addresses.calls();
    assert_eq!(addresses.is_empty(), is_contiguous);
    assert!(addresses.iter().all(|&it| it < RAM), "{addresses:x?}");
    assert!(mapped.read(len) == frames[0] && exported.read(len) == frames[1]);
    drop((mapped, exported));
    assert_eq!(dmabuf_totals(), before);
}

#[test]
fn a_contiguous_buffer_outlives_the_controller() {
    check_buffers(0, true);
}

#[test]
fn a_scattered_buffer_outlives_the_controller() {
    check_buffers(1, false);
}

/// The board poisons memory that is freed, so a use of the sensor after `unplug` would oops.
fn check_node(sensor: &Sensor, unplug: impl FnOnce()) {
    let (node, sleeper) = (sensor.subdev(), sensor.subdev());
    for file in [&node, &sleeper] {
        file.subscribe(V4L2_EVENT_CTRL, V4L2_CID_EXPOSURE, 0)
            .unwrap();
    }
    let wait = Task::spawn(move || sleeper.ioctl(VIDIOC_DQEVENT, v4l2_event::default()).err());
    wait.wait_until_blocked();

    unplug();
    assert_eq!(node.format(Which::Active).err(), Some(Errno::ENODEV));
    let happened = node.poll(PollFlags::POLLPRI, Duration::ZERO);
    assert!(happened.contains(PollFlags::POLLHUP));
    drop(node);
    assert_eq!(wait.finish(), Some(Errno::ENODEV));
}

#[test]
fn an_open_node_outlives_its_sensor() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::IMX219);
    check_node(&camera.sensor, || camera.sensor.unplug());
    camera.sensor.plug();
    camera.check_works();
}

/// The sensor leaves the graph with the multiplexer, and is freed only later.
#[test]
fn an_open_node_outlives_a_mux_and_then_its_sensor() {
    let vm = rig::enter();
    let camera = MuxCamera::plain(&vm).plugged();
    let sensor = camera.sensor(Input::Imx219);
    check_node(sensor, || {
        camera.mux.unplug();
        sensor.unplug();
    });
}

#[test]
fn an_open_node_does_not_keep_its_sensor_from_getting_another() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::IMX219);
    let old = camera.sensor.subdev();
    camera.capture.unplug();
    camera.capture.plug();

    assert_eq!(old.format(Which::Active).err(), Some(Errno::ENODEV));
    let new = camera.sensor.subdev();
    drop(old);
    new.format(Which::Active).unwrap();
}

/// `video-mux` has no events, so there is none to wait for.
#[test]
fn dqevent_is_refused_where_there_are_no_events() {
    let vm = rig::enter();
    let camera = MuxCamera::plain(&vm).plugged();
    let mux = Subdev::open(&camera.mux.subdev_path().unwrap());
    let wait = Task::spawn(move || mux.ioctl(VIDIOC_DQEVENT, v4l2_event::default()).err());
    assert_eq!(wait.finish(), Some(Errno::ENOTTY));
}

/// Counts the links to a lens. Each must end at an entity of the graph.
#[track_caller]
fn ancillary_links(media: &Media) -> usize {
    let graph = media.topology().unwrap();
    let is_ancillary =
        |link: &&media_v2_link| link.flags & MEDIA_LNK_FL_LINK_TYPE == MEDIA_LNK_FL_ANCILLARY_LINK;
    let sinks = graph.links.iter().filter(is_ancillary).map(|it| it.sink_id);
    let check = |&sink: &u32| {
        assert!(
            graph.entities.iter().any(|it| { it.id } == sink),
            "{sink:#x}"
        )
    };
    sinks.inspect(check).count()
}

#[test]
fn no_link_outlives_a_lens() {
    let vm = rig::enter();
    let camera = SerialCamera::new(&vm);
    let media = camera.capture.media();
    assert_eq!(ancillary_links(&media), 1);

    // Each open file holds a reference to the lens's power.
    let files = [(); 2].map(|()| Subdev::open(&camera.lens.subdev_path().unwrap()));
    assert_eq!(camera.lens.power_users(), 2);
    camera.lens.unplug();
    assert_eq!(ancillary_links(&media), 0);
    assert_eq!(camera.lens.power_users(), 0);
    drop(files);

    camera.lens.plug();
    assert_eq!(ancillary_links(&media), 1);
    assert!(camera.capture.video_path().is_some());
}

/// Checks that an application sees the graph as it is before `part` is plugged, or after.
#[track_caller]
fn check_appears_at_once(media: &Media, part: &Part) {
    let links = |media: &Media| media.topology().map(|graph| graph.links.len());
    let before = links(media);

    let (running, stopped) = mpsc::channel::<()>();
    let watched = media.clone();
    let observer = Task::spawn(move || {
        let mut seen = Vec::new();
        while stopped.try_recv() == Err(TryRecvError::Empty) {
            seen.push(links(&watched));
            seen.dedup();
        }
        seen
    });
    part.plug();
    drop(running);

    // A graph that grows between the two calls for a topology gives `ENOSPC`.
    let allowed = [before, links(media), Err(Errno::ENOSPC)];
    let mut seen = observer.finish();
    seen.retain(|it| !allowed.contains(it));
    assert_eq!(seen, []);
}

/// The driver of a sub-device adds its links without the graph's lock.
#[test]
fn the_graph_is_not_shown_while_a_driver_adds_to_it() {
    let vm = rig::enter();
    let camera = SerialCamera::new(&vm);
    let media = camera.capture.media();
    camera.lens.unplug();
    check_appears_at_once(&media, &camera.lens);

    // With their adapter, the devices themselves go and are made anew.
    drop((camera.lens, camera.sensor, camera.serializer));
    let adapter = Device::new("platform", "3f804000.i2c");
    adapter.unbind();
    adapter.bind("i2c-bcm2835");
    let again = SerialCamera::without_lens(&vm);
    check_appears_at_once(&media, &again.lens);
}
