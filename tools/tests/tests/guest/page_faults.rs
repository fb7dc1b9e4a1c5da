// SPDX-License-Identifier: GPL-2.0

//! Calls that sleep in a page fault.
//!
//! A user can make a fault last for ever, with userfaultfd or with a file on FUSE. So no call may
//! wait for one while it holds a lock that unbinding needs.

use crate::{common::*, feed::rig::*};
use rcam_tests::{
    delay::{MissingPage, UserMemory, PAGE},
    image::formats::YUYV,
    system::{wait_for, Camera, Part, Task, Vm, PATIENCE},
    uapi::*,
    v4l2::{Queue, Video},
    Errno, Result,
};
use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread,
};

/// The length of a frame in YUYV at the size [`SMALL`], which is six pages.
const FRAME: usize = (SMALL.width * SMALL.height * 2) as usize;

/// A call that sleeps in a fault on the last page of its memory. Dropping this lets it go on.
struct Stuck<T> {
    page: MissingPage,
    call: Task<T>,
}

impl<T: Send + 'static> Stuck<T> {
    /// Makes `call` on another thread, and returns once it has met the missing page.
    #[track_caller]
    fn new(memory: &UserMemory, call: impl FnOnce(UserMemory) -> T + Send + 'static) -> Self {
        let (page, memory) = (MissingPage::take_from(memory), memory.clone());
        let call = Task::spawn(move || call(memory));
        page.wait_for_fault();
        Self { page, call }
    }

    /// Does `work`, which must not wait for the call. If it does, the page comes back to end that.
    #[track_caller]
    fn meanwhile(&self, what: &str, work: impl FnOnce()) {
        let page = &self.page;
        let waited = thread::scope(|scope| {
            let (working, ended) = mpsc::channel::<()>();
            let watchdog = scope.spawn(move || {
                let overdue = ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout);
                overdue.then(|| page.supply()).is_some()
            });
            work();
            drop(working);
            watchdog.join().unwrap()
        });
        assert!(!waited, "{what} waited for the page fault");
        assert!(!self.call.is_finished(), "the call went past the fault");
    }

    /// Supplies the page, and returns the call's result.
    #[track_caller]
    fn finish(self) -> T {
        self.page.supply();
        self.call.finish()
    }

    /// Takes `camera` or a part of it away, uses another camera, and only then lets the call end.
    #[track_caller]
    fn outlast(self, vm: &Vm, camera: &mut Option<Camera>, loss: Loss) -> T {
        self.meanwhile(&format!("{loss:?}"), || loss.inflict(camera));
        self.meanwhile("another camera", || check_works(&Camera::new(vm, &[])));
        self.finish()
    }
}

/// A way to take nodes away.
#[derive(Clone, Copy, Debug)]
enum Loss {
    Unbinding(Part),
    /// What `unplug_after` does to a sensor that is streaming. It takes no privilege.
    Unplugging,
    /// Removing the camera through configfs.
    Removal,
}

impl Loss {
    /// The losses that take the camera's video node, whether or not it is streaming.
    const OF_CAMERA: [Self; 2] = [Self::Unbinding(Part::Sensor), Self::Removal];

    /// Returns once the nodes have gone.
    fn inflict(self, slot: &mut Option<Camera>) {
        let camera = slot.as_ref().unwrap();
        let paths = match self {
            Self::Unbinding(Part::Feed) => vec![camera.feed_path()],
            Self::Removal => vec![camera.video_path(), camera.feed_path(), camera.media_path()],
            _ => vec![camera.video_path(), camera.sensor_path()],
        };
        match self {
            Self::Unbinding(part) => camera.unbind(part),
            Self::Unplugging => {
                let sensor = camera.sensor();
                sensor
                    .set_control(RCAM_CID_SIM_REPLUG_DELAY, 60_000)
                    .unwrap();
                sensor.set_control(RCAM_CID_SIM_UNPLUG_AFTER, 1).unwrap();
            }
            Self::Removal => *slot = None,
        }
        let paths: Vec<_> = paths.into_iter().map(Option::unwrap).collect();
        wait_for("the nodes to go", || {
            paths.iter().all(|path| !path.exists()).then_some(())
        });
    }
}

fn zeros(len: usize) -> UserMemory {
    UserMemory::new(&vec![0; len])
}

fn open_camera(camera: &Camera) -> Video {
    prepare(camera, YUYV, SMALL)
}

fn open_small_feed(camera: &Camera) -> Video {
    let feed = camera.feed();
    set_format(&feed, YUYV, SMALL);
    feed
}

/// Reads a frame, and returns its number if it is whole noise.
#[track_caller]
fn read_number(video: &Video) -> Option<u32> {
    let video = video.clone();
    number_of(&Task::spawn(move || video.read(FRAME)).finish().unwrap())
}

/// The two media ioctls that fill an array.
#[derive(Clone, Copy, Debug)]
enum Listing {
    Topology,
    Links,
}

impl Listing {
    const ALL: [Self; 2] = [Self::Topology, Self::Links];

    /// Opens the media node, and returns the call.
    fn on(self, camera: &Camera) -> impl FnOnce(UserMemory) -> Result<()> {
        let media = camera.media();
        let mut entities = media.entities().into_iter();
        let sensor = entities.find(|entity| entity.links > 0).unwrap();
        move |memory| match self {
            Self::Topology => memory.get_topology(&*media),
            Self::Links => memory.enum_links(&*media, sensor.id),
        }
    }
}

fn check_stuck_read(losses: &[Loss]) {
    let vm = Vm::enter();

    for &loss in losses {
        let camera = fed_camera(&vm, &[]);
        let video = open_camera(&camera);
        // This starts the stream.
        video.read(FRAME).unwrap();

        let mut camera = Some(camera);
        let stuck = Stuck::new(&zeros(FRAME), move |memory| memory.read_from(&*video));
        assert_eq!(stuck.outlast(&vm, &mut camera, loss), Err(Errno::ENODEV));
    }
}

#[test]
fn a_stuck_read_does_not_hold_up_unplugging() {
    check_stuck_read(&[Loss::Unplugging]);
}

#[test]
fn a_stuck_read_does_not_hold_up_unbinding() {
    check_stuck_read(&Loss::OF_CAMERA);
}

/// It is not enough for a driver to touch the memory before it takes its lock.
#[test]
fn a_read_that_loses_a_page_while_it_waits_does_not_hold_up_unbinding() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let (video, feed) = (open_camera(&camera), open_small_feed(&camera));
    let mut camera = Some(camera);

    let memory = zeros(FRAME);
    let destination = memory.clone();
    let call = Task::spawn(move || destination.read_from(&*video));
    call.wait_until_blocked();
    let page = MissingPage::take_from(&memory);
    write(&feed, &noise(0, FRAME));
    page.wait_for_fault();

    let result = Stuck { page, call }.outlast(&vm, &mut camera, Loss::Unbinding(Part::Sensor));
    assert_eq!(result, Err(Errno::ENODEV));
}

#[test]
fn a_stuck_write_does_not_hold_up_unbinding() {
    let vm = Vm::enter();

    for loss in [Loss::Unbinding(Part::Feed), Loss::Removal] {
        let camera = fed_camera(&vm, &[]);
        let feed = open_small_feed(&camera);

        let mut camera = Some(camera);
        let stuck = Stuck::new(&zeros(FRAME), move |memory| memory.write_to(&*feed));
        assert_eq!(stuck.outlast(&vm, &mut camera, loss), Err(Errno::ENODEV));
    }
}

#[test]
fn a_stuck_qbuf_does_not_hold_up_unbinding() {
    let vm = Vm::enter();

    for loss in Loss::OF_CAMERA {
        let camera = fed_camera(&vm, &[]);
        let video = open_camera(&camera);
        video.request_buffers(V4L2_MEMORY_USERPTR, 1).unwrap();

        let mut camera = Some(camera);
        let stuck = Stuck::new(&zeros(FRAME), move |memory| memory.enqueue(&*video));
        assert_eq!(stuck.outlast(&vm, &mut camera, loss), Err(Errno::ENODEV));
    }
}

fn check_stuck_listing(listing: Listing) {
    let vm = Vm::enter();

    for loss in Loss::OF_CAMERA {
        let camera = fed_camera(&vm, &[]);
        let call = listing.on(&camera);

        let mut camera = Some(camera);
        let result = Stuck::new(&zeros(PAGE), call).outlast(&vm, &mut camera, loss);
        // The answer may describe the graph before the loss, or after it.
        let after = match (loss, listing) {
            (Loss::Removal, _) => Err(Errno::EIO),
            (_, Listing::Topology) => Ok(()),
            (_, Listing::Links) => Err(Errno::EINVAL),
        };
        assert!(result.is_ok() || result == after, "{loss:?}: {result:?}");
    }
}

#[test]
fn a_stuck_g_topology_does_not_hold_up_unbinding() {
    check_stuck_listing(Listing::Topology);
}

#[test]
fn a_stuck_enum_links_does_not_hold_up_unbinding() {
    check_stuck_listing(Listing::Links);
}

/// A mistake here is a use after free, which the debug kernel reports.
#[test]
fn a_media_ioctl_whose_argument_comes_after_the_camera_has_gone_fails() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let media = camera.media();
    let mut argument = MEDIA_ENT_ID_FLAG_NEXT.to_ne_bytes().to_vec();
    argument.resize(PAGE, 0);

    let mut camera = Some(camera);
    let call = move |memory: UserMemory| memory.enum_entities(&*media);
    let stuck = Stuck::new(&UserMemory::new(&argument), call);
    assert_eq!(
        stuck.outlast(&vm, &mut camera, Loss::Removal),
        Err(Errno::EIO)
    );
}

#[test]
fn a_read_into_a_late_page_gives_the_whole_frame_and_loses_none() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let (video, feed) = (open_camera(&camera), open_small_feed(&camera));
    (0..3).for_each(|number| write(&feed, &noise(number, FRAME)));

    // The first call also starts the stream.
    for number in 0..2 {
        let (memory, video) = (zeros(FRAME), video.clone());
        let stuck = Stuck::new(&memory, move |memory| memory.read_from(&*video));
        assert_eq!(stuck.finish(), Ok(FRAME));
        assert_eq!(number_of(&memory.contents()), Some(number));
    }
    assert_eq!(read_number(&video), Some(2));
}

#[test]
fn a_write_from_a_late_page_feeds_the_whole_frame_once() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let (video, feed) = (open_camera(&camera), open_small_feed(&camera));

    // The first call also allocates the buffers.
    for number in 0..2 {
        let (memory, feed) = (UserMemory::new(&noise(number, FRAME)), feed.clone());
        let stuck = Stuck::new(&memory, move |memory| memory.write_to(&*feed));
        assert_eq!(stuck.finish(), Ok(FRAME));
    }
    write(&feed, &noise(2, FRAME));
    (0..3).for_each(|number| assert_eq!(read_number(&video), Some(number)));
}

#[test]
fn a_userptr_buffer_with_a_late_page_gets_the_whole_frame() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let (video, feed) = (open_camera(&camera), open_small_feed(&camera));
    let queue = Queue::userptr(&video, 1).unwrap();

    let memory = zeros(FRAME);
    let stuck = Stuck::new(&memory, move |memory| memory.enqueue(&*video));
    assert_eq!(stuck.finish(), Ok(()));

    queue.stream_on().unwrap();
    write(&feed, &noise(7, FRAME));
    queue.take();
    assert_eq!(number_of(&memory.contents()), Some(7));
}

#[test]
fn a_media_ioctl_fills_a_late_page_as_it_does_any_other() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for listing in Listing::ALL {
        let (prompt, late) = (zeros(PAGE), zeros(PAGE));
        listing.on(&camera)(prompt.clone()).unwrap();
        assert!(prompt.contents() != [0; PAGE], "{listing:?} is empty");

        assert_eq!(Stuck::new(&late, listing.on(&camera)).finish(), Ok(()));
        assert!(late.contents() == prompt.contents(), "{listing:?} differs");
    }
}

/// Makes `call` on memory of `len` bytes, whose last page no fault can supply.
#[track_caller]
fn refusal<T: Send + 'static>(
    len: usize,
    call: impl FnOnce(UserMemory) -> Result<T> + Send + 'static,
) -> Option<Errno> {
    let memory = UserMemory::with_forbidden_page(len);
    Task::spawn(move || call(memory)).finish().err()
}

#[test]
fn a_forbidden_page_fails_read_and_write_and_costs_no_frame() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let (video, feed) = (open_camera(&camera), open_small_feed(&camera));

    for (number, len) in [(0, PAGE), (1, FRAME)] {
        let (reader, producer) = (video.clone(), feed.clone());
        let error = refusal(len, move |memory| memory.write_to(&*producer));
        assert_eq!(error, Some(Errno::EFAULT));
        write(&feed, &noise(number, FRAME));

        let error = refusal(len, move |memory| memory.read_from(&*reader));
        assert_eq!(error, Some(Errno::EFAULT));
        assert_eq!(read_number(&video), Some(number));
    }
}

#[test]
fn a_forbidden_page_fails_qbuf_and_the_media_ioctls() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for listing in Listing::ALL {
        let error = refusal(PAGE, listing.on(&camera));
        assert_eq!(error, Some(Errno::EFAULT), "{listing:?}");
    }

    let video = open_camera(&camera);
    video.request_buffers(V4L2_MEMORY_USERPTR, 1).unwrap();
    let error = refusal(FRAME, move |memory| memory.enqueue(&*video));
    assert_eq!(error, Some(Errno::EFAULT));
    check_works(&camera);
}
