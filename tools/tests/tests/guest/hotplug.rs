// SPDX-License-Identifier: GPL-2.0

//! Taking a camera, or a part of it, away from a program that is using it.
//!
//! A mistake here is a use after free, which it takes the debug kernel to notice.

use crate::{common::*, feed::rig};
use nix::poll::PollFlags;
use rcam_tests::{
    image::Picture,
    system::{
        wait_for, Camera, Item, Module, Part, Task, Vm, CONTIGUOUS, IO_MC, METADATA, PATIENCE,
    },
    uapi::*,
    v4l2::{Interval, Media, Queue, Subdev, Video, Which},
    Errno,
};
use std::{
    fs::File,
    sync::mpsc,
    thread::{self, JoinHandle},
    time::Duration,
};

/// The system call in which a reader sleeps.
#[derive(Clone, Copy, Debug)]
enum Sleep {
    Dqbuf,
    Poll,
    Read,
}

/// A program that captures on another thread until it gets an error, with all three nodes open.
struct Reader {
    thread: JoinHandle<Option<Queue>>,
    video: Video,
    sensor: Subdev,
    media: Media,
}

impl Reader {
    /// Returns once frames are arriving.
    fn start(camera: &Camera, sleep: Sleep) -> Self {
        let (video, sensor) = (prepare_small(camera), camera.sensor());
        // Subscriptions tie a file to the sensor's controls and events.
        sensor.subscribe(V4L2_EVENT_CTRL, V4L2_CID_HUE, 0).unwrap();
        sensor.subscribe(V4L2_EVENT_FRAME_SYNC, 0, 0).unwrap();
        if !video.has(V4L2_CAP_IO_MC) {
            video.subscribe(V4L2_EVENT_CTRL, V4L2_CID_HUE, 0).unwrap();
        }

        let (arrived, frames) = mpsc::channel();
        let node = video.clone();
        let thread = thread::spawn(move || capture(&node, sleep, || _ = arrived.send(())));
        frames.recv_timeout(PATIENCE).expect("a first frame");
        Self {
            thread,
            video,
            sensor,
            media: camera.media(),
        }
    }

    /// Waits for the error, and returns what the program still has open and mapped.
    #[track_caller]
    fn wait_for_error(self) -> Leftovers {
        wait_for("the reader to wake", || {
            self.thread.is_finished().then_some(())
        });
        Leftovers {
            queue: self.thread.join().expect("the reader panicked"),
            video: self.video,
            sensor: self.sensor,
            media: self.media,
        }
    }
}

/// Captures until the camera has gone, and calls `arrived` for each frame.
fn capture(video: &Video, sleep: Sleep, arrived: impl Fn()) -> Option<Queue> {
    if let Sleep::Read = sleep {
        check_ends_with_enodev(|| video.read(1 << 20).map(|_| arrived()));
        return None;
    }

    let queue = video.stream(3);
    let next = || {
        // Longer than the test waits, so that a timeout cannot pass for being woken.
        let ready = || video.poll(PollFlags::POLLIN, 2 * PATIENCE) == PollFlags::POLLIN;
        if matches!(sleep, Sleep::Poll) && !ready() {
            return Err(Errno::ENODEV);
        }
        queue.enqueue(queue.dequeue()?.index)
    };
    check_ends_with_enodev(|| next().map(|_| arrived()));
    Some(queue)
}

/// The files and mappings of a camera that has gone.
struct Leftovers {
    queue: Option<Queue>,
    video: Video,
    sensor: Subdev,
    media: Media,
}

impl Leftovers {
    /// Uses each once more, as a program that has not understood would, and then closes them.
    #[track_caller]
    fn use_and_close(mut self) {
        if let Some(queue) = &mut self.queue {
            queue.fill(0);
            let _ = queue.stream_off();
            assert_eq!(queue.start(), Err(Errno::ENODEV));
        }
        assert_eq!(self.video.read(1), Err(Errno::ENODEV));
        assert_eq!(
            self.video.set_interval(Interval::fps(5)),
            Err(Errno::ENODEV)
        );
        assert_eq!(self.video.set_control(V4L2_CID_HUE, 1), Err(Errno::ENODEV));
        let happened = self.video.poll(PollFlags::POLLIN, Duration::ZERO);
        assert!(happened.contains(PollFlags::POLLERR));

        assert_eq!(self.sensor.format(Which::Active), Err(Errno::ENODEV));
        assert_eq!(self.sensor.set_control(V4L2_CID_HUE, 1), Err(Errno::ENODEV));
        // The media node may outlive the sensor, but cannot go on showing it.
        assert!(!self
            .media
            .topology()
            .is_ok_and(|graph| graph.entities.len() > 1));
    }
}

/// After the DMA engine, the capture device probes again in the background.
pub fn bind_and_wait(camera: &Camera, part: Part) {
    camera.bind(part);
    wait_for("the nodes to come back", || {
        camera
            .video_path()
            .and(camera.sensor_path())
            .and(camera.media_path())
    });
}

fn check_unbinding(part: Part) {
    let vm = Vm::enter();

    for (settings, sleep) in [
        (&[][..], Sleep::Dqbuf),
        (&[], Sleep::Poll),
        (&[], Sleep::Read),
        (&[IO_MC], Sleep::Dqbuf),
        (&[CONTIGUOUS], Sleep::Dqbuf),
    ] {
        println!("{sleep:?} with {settings:?}");
        let camera = Camera::new(&vm, settings);
        let reader = Reader::start(&camera, sleep);

        camera.unbind(part);
        assert_eq!(camera.driver(part), None);
        reader.wait_for_error().use_and_close();

        bind_and_wait(&camera, part);
        check_works(&camera);
    }
}

#[test]
fn unbinding_the_capture_device_wakes_the_reader() {
    check_unbinding(Part::Capture);
}

#[test]
fn unbinding_the_sensor_wakes_the_reader() {
    check_unbinding(Part::Sensor);
}

#[test]
fn unbinding_the_dma_engine_wakes_the_reader() {
    check_unbinding(Part::Dma);
}

/// Returns what a `VIDIOC_DQBUF` and a `read()` give that sleep through `unplug`.
fn sleep_through(vm: &Vm, unplug: impl Fn(&Camera)) -> [Option<Errno>; 2] {
    [Sleep::Dqbuf, Sleep::Read].map(|sleep| {
        // This camera has one frame, and then is silent without stalling.
        let camera = rig::fed_camera(vm, rig::EXACT);
        rig::write(&rig::open_feed(&camera), &rig::numbered(0));
        let video = prepare_small(&camera);

        let sleeper = if let Sleep::Read = sleep {
            video.read(1 << 20).unwrap();
            Task::spawn(move || video.read(1 << 20).err())
        } else {
            let queue = video.stream(MIN_BUFFERS);
            queue.skip();
            Task::spawn(move || queue.dequeue().err())
        };
        sleeper.wait_until_blocked();
        unplug(&camera);
        sleeper.finish()
    })
}

#[test]
fn a_call_that_sleeps_through_an_unbind_gives_enodev() {
    let vm = Vm::enter();
    let errors = Part::ALL.map(|part| sleep_through(&vm, |camera| camera.unbind(part)));
    assert_eq!(errors, [[Some(Errno::ENODEV); 2]; 3]);
}

#[test]
fn a_call_that_sleeps_through_unplug_after_gives_enodev() {
    let vm = Vm::enter();
    let errors = sleep_through(&vm, |camera| {
        let sensor = camera.sensor();
        sensor.set_control(RCAM_CID_SIM_UNPLUG_AFTER, 1).unwrap();
    });
    assert_eq!(errors, [Some(Errno::ENODEV); 2]);
}

#[test]
fn old_files_can_be_closed_under_the_stream_of_a_camera_that_is_back() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for part in Part::ALL {
        let reader = Reader::start(&camera, Sleep::Dqbuf);
        camera.unbind(part);
        let leftovers = reader.wait_for_error();

        bind_and_wait(&camera, part);
        let queue = prepare_small(&camera).stream(2);
        drop(leftovers);
        Picture::DEFAULT.check(&queue.fresh_frame());
    }
}

#[test]
fn after_an_unbind_and_a_late_close_the_modules_unload_and_load_again() {
    let vm = Vm::enter();
    let camera = Camera::numbered(&vm, 0);

    for part in Part::ALL {
        let _simulator = Module::simulator(&vm, &[]);
        check_works(&camera);
        let reader = Reader::start(&camera, Sleep::Dqbuf);

        camera.unbind(part);
        reader.wait_for_error().use_and_close();
        Module::unload_stack(&vm);
    }

    let _simulator = Module::simulator(&vm, &[]);
    check_works(&camera);
}

#[test]
fn disabling_a_camera_wakes_its_reader() {
    let vm = Vm::enter();
    let item = Item::new(&vm);

    for sleep in [Sleep::Dqbuf, Sleep::Poll, Sleep::Read] {
        item.write("enable", "1").unwrap();
        let reader = Reader::start(&Camera::of(&vm, &item), sleep);

        item.write("enable", "0").unwrap();
        reader.wait_for_error().use_and_close();
    }
}

#[test]
fn removing_a_camera_wakes_its_reader_and_disturbs_no_other() {
    let vm = Vm::enter();
    let bystander = Camera::new(&vm, &[]);
    let queue = prepare_small(&bystander).stream(2);

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let reader = Reader::start(&camera, Sleep::Dqbuf);

        drop(camera);
        reader.wait_for_error().use_and_close();
        Picture::DEFAULT.check(&queue.fresh_frame());
    }
}

#[test]
fn exported_buffers_outlive_their_camera() {
    let vm = Vm::enter();

    for settings in [&[][..], &[CONTIGUOUS]] {
        let (camera, lender) = (Camera::new(&vm, settings), Camera::new(&vm, settings));
        let exporter = Queue::mmap(&prepare_small(&lender), 2).unwrap();
        let queue = Queue::dmabuf(&prepare_small(&camera), &exporter).unwrap();
        queue.start().unwrap();

        drop((lender, exporter));
        Picture::DEFAULT.check(&queue.fresh_frame());
    }
}

/// The node for images comes first, and a stream that began there would leave the other node out.
#[test]
fn a_node_that_returns_opens_only_once_all_are_linked() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[METADATA]);
    let (path, media) = (camera.video_path().unwrap(), camera.media());
    let links = || media.topology().map(|graph| graph.links.len());
    let all = links().unwrap();

    for _ in 0..10 {
        camera.unbind(Part::Sensor);
        let sensor = camera.device(Part::Sensor);
        let binding = thread::spawn(move || sensor.probe());

        // Any pause would miss the moment between the two nodes.
        while !binding.is_finished() && File::open(&path).is_err() {}
        let seen = links();
        binding.join().unwrap();
        assert_eq!(seen, Ok(all));
    }
}
