// SPDX-License-Identifier: GPL-2.0

//! Cameras whose frames are so small that a stream costs little more than its system calls.

use rcam_tests::{
    image::{formats::YUYV, noise, number_of, Picture},
    system::{wait_for, Camera, Item, Part, Vm, FEED, METADATA},
    v4l2::{Format, Interval, Size, Video},
};

pub const SIZE: Size = Size::new(64, 48);
/// The length of a frame in YUYV.
pub const LEN: usize = (SIZE.width * SIZE.height * 2) as usize;
/// The setting that limits a camera to [`SIZE`].
pub const ONE_SIZE: &str = "sizes=64x48";

/// The settings of a camera with every part and node, which shows footage only while it is fed.
pub const COMPLETE: [&str; 4] = [ONE_SIZE, FEED, METADATA, "hold_ms=0"];

/// The parts of a [`COMPLETE`] camera, each after those that it needs.
pub const PARTS: [Part; 4] = [Part::Dma, Part::Sensor, Part::Capture, Part::Feed];

/// Describes a [`COMPLETE`] camera, and does not enable it.
///
/// The item loads and pins the modules, so that a census can precede the first camera.
pub fn item(vm: &Vm) -> Item<'_> {
    let item = Item::new(vm);
    for setting in COMPLETE {
        let (attribute, value) = setting.split_once('=').unwrap();
        item.write(attribute, value).unwrap();
    }
    item
}

/// Sets a video node or a feed to YUYV at [`SIZE`], and to the highest rate.
#[track_caller]
pub fn prepare(node: Video) -> Video {
    let granted = node.set_format(&Format::new(YUYV.fourcc, SIZE)).unwrap();
    assert_eq!((granted.fourcc, granted.size), (YUYV.fourcc, SIZE));
    node.set_interval(Interval::fps(120)).unwrap();
    node
}

/// Binds each part of a [`COMPLETE`] camera that has no driver, and waits for all the nodes.
#[track_caller]
pub fn restore(camera: &Camera) {
    for part in PARTS {
        if camera.driver(part).is_none() {
            camera.device(part).probe();
        }
    }
    // After the DMA engine, the capture device probes again in the background. Asking for a probe
    // waits for one that is under way.
    camera.device(Part::Capture).probe();
    wait_for("the nodes to come back", || {
        let (video, feed) = (camera.video_path(), camera.feed_path());
        video
            .and(feed)
            .and(camera.metadata_path())
            .and(camera.sensor_path())
            .and(camera.media_path())
    });
}

/// Checks that a [`COMPLETE`] camera has its graph, and shows the test picture and then footage.
#[track_caller]
pub fn check_works(camera: &Camera) {
    let graph = camera.media().topology().unwrap();
    let counts = [
        graph.entities.len(),
        graph.interfaces.len(),
        graph.links.len(),
    ];
    assert_eq!(counts, [3, 3, 5], "entities, interfaces and links");

    let video = prepare(camera.video());
    Picture::DEFAULT.check(&video.capture());

    let feed = prepare(camera.feed());
    assert_eq!(feed.write(&noise(7, LEN)), Ok(LEN));
    assert_eq!(number_of(video.capture().bytes()), Some(7));
}
