// SPDX-License-Identifier: GPL-2.0

//! Failed allocations in the calls that a program makes.
//!
//! A call that has failed is repeated on the same file, and has to work then.

use super::injector::{Fault, Sweep};
use crate::{
    census::Census,
    tiny::{self, LEN, ONE_SIZE},
};
use nix::poll::PollFlags;
use rcam_tests::{
    image::{noise, number_of, Frame, Picture},
    system::{wait_for, Camera, Vm, CONTIGUOUS, FEED, METADATA, PATIENCE},
    uapi::*,
    v4l2::{Queue, Subdev, Video},
    Errno, Result,
};
use std::time::Duration;

/// The setting with which STREAMON also allocates a scratch buffer.
const FREE_RUNNING: &str = "dma_quirk=free-running";

/// A system call.
#[derive(Clone, Copy)]
struct Call {
    name: &'static str,
    /// The function through which the V4L2 core passes it on.
    within: &'static str,
    errors: &'static [Errno],
    messages: &'static [&'static [&'static str]],
}

const OPEN: Call = Call {
    name: "open()",
    within: "v4l2_open",
    errors: &[Errno::ENOMEM],
    messages: &[],
};
const WRITE: Call = Call {
    name: "write()",
    within: "v4l2_write",
    ..OPEN
};
const REQBUFS: Call = Call {
    name: "REQBUFS",
    within: "video_usercopy",
    // This is videobuf2-dma-contig's own.
    messages: &[&["dma alloc of size ", "failed"]],
    ..OPEN
};
const FEED_REQBUFS: Call = Call {
    name: "the feed's REQBUFS",
    messages: &[],
    ..REQBUFS
};
const STREAMON: Call = Call {
    name: "STREAMON",
    errors: &[Errno::ENOMEM, Errno::EIO],
    messages: &[
        &["the sensor cannot be set up for "],
        &["the DMA channel refused a buffer"],
        &["callbacks suppressed"],
    ],
    ..REQBUFS
};

/// Sweeps a call on a camera with a feed and with `settings`, of which nothing may be left.
#[track_caller]
fn check(call: Call, settings: &[&str], round: impl Fn(&Camera, &mut Fault) -> Result<()>) {
    let vm = Vm::enter();
    let _pinned_modules = tiny::item(&vm);
    let census = Census::take();
    let camera = Camera::new(&vm, &[&[ONE_SIZE, FEED, "hold_ms=0"], settings].concat());

    let sweep = Sweep {
        name: &[&[call.name], settings].concat().join(" with "),
        within: call.within,
        except: &[],
        sample: 8,
        errors: call.errors,
        messages: call.messages,
    };
    sweep.run(&vm, |fault| round(&camera, fault));

    drop(camera);
    census.check();
}

#[test]
fn opening_the_nodes() {
    check(OPEN, &[METADATA], |camera, fault| {
        // Opening the media node allocates nothing.
        let paths = [
            camera.video_path(),
            camera.feed_path(),
            camera.metadata_path(),
            camera.sensor_path(),
        ];
        let [video, feed, metadata, sensor] = paths.map(Option::unwrap);
        let open = || {
            Video::try_open(&video)?;
            Video::try_open(&feed)?;
            Video::try_open(&metadata)?;
            Subdev::try_open(&sensor).map(drop)
        };
        let result = fault.during(open);
        assert_eq!(open(), Ok(()));
        tiny::check_works(camera);
        result
    });
}

/// Asks for buffers. `Ok` means that it got some, which are freed again.
fn request_buffers(node: &Video, fault: &mut Fault) -> Result<()> {
    let result = fault.during(|| node.request_buffers(V4L2_MEMORY_MMAP, 6));
    match result {
        Ok(answer) => assert_ne!(answer.count, 0),
        // The queue is not left busy.
        Err(_) => assert!(node.set_format(&node.format()).is_ok()),
    }
    result.map(drop)
}

#[test]
fn requesting_buffers() {
    for settings in [&[][..], &[CONTIGUOUS]] {
        check(REQBUFS, settings, |camera, fault| {
            let video = tiny::prepare(camera.video());
            let result = request_buffers(&video, fault);
            Picture::DEFAULT.check(&video.capture());
            result
        });
    }
}

#[test]
fn requesting_buffers_of_the_feed() {
    check(FEED_REQBUFS, &[], |camera, fault| {
        let feed = tiny::prepare(camera.feed());
        let result = request_buffers(&feed, fault);

        let queue = Queue::mmap(&feed, 6).unwrap();
        queue.submit(0, &noise(1, LEN), Duration::ZERO).unwrap();
        queue.stream_on().unwrap();
        check_shows(camera, 1);
        result
    });
}

#[test]
fn starting_a_stream() {
    for settings in [&[][..], &[CONTIGUOUS], &[FREE_RUNNING]] {
        let may_overrun = settings == [FREE_RUNNING];
        check(STREAMON, settings, |camera, fault| {
            let video = tiny::prepare(camera.video());
            let queue = Queue::mmap(&video, 4).unwrap();
            for index in 0..queue.count() {
                queue.enqueue(index).unwrap();
            }

            let started = fault.during(|| queue.stream_on());
            started.or_else(|_| queue.stream_on()).unwrap();

            // If the channel could not take a buffer, the error is that of DQBUF, until STREAMOFF.
            let streamed = take_each_buffer(&video, &queue, may_overrun);
            if streamed.is_err() {
                assert_eq!((started, streamed), (Ok(()), Err(Errno::EIO)));
                queue.stream_off().unwrap();
                queue.start().unwrap();
                take_each_buffer(&video, &queue, may_overrun).unwrap();
            }
            started.and(streamed)
        });
    }
}

/// Checks that no buffer is lost, and that each gets a good frame.
///
/// Whenever the machine is late, a free-running channel flags a buffer, which is queued again, and
/// misses frames that nothing counts.
fn take_each_buffer(video: &Video, queue: &Queue, may_overrun: bool) -> Result<()> {
    let take = || {
        let happened = video.poll(PollFlags::POLLIN, PATIENCE);
        assert!(!happened.is_empty(), "a buffer is lost");
        let buffer = queue.dequeue()?;
        if buffer.flags & V4L2_BUF_FLAG_ERROR == 0 {
            let frame = queue.frame(&buffer);
            let unnumbered = Frame::new(frame.format(), frame.bytes().to_vec());
            return Ok(Some(if may_overrun { unnumbered } else { frame }));
        }
        assert!(may_overrun, "{buffer:?}");
        queue.enqueue(buffer.index).map(|_| None)
    };
    for _ in 0..queue.count() {
        Picture::DEFAULT.check(&wait_for("a good frame", || take().transpose())?);
    }
    Ok(())
}

#[test]
fn writing_to_the_feed() {
    check(WRITE, &[], |camera, fault| {
        let (feed, frame) = (tiny::prepare(camera.feed()), noise(2, LEN));
        let result = fault.during(|| feed.write(&frame));
        assert_eq!(result.or_else(|_| feed.write(&frame)), Ok(LEN));
        check_shows(camera, 2);
        result.map(drop)
    });
}

#[track_caller]
fn check_shows(camera: &Camera, number: u32) {
    let frame = tiny::prepare(camera.video()).capture();
    assert_eq!(number_of(frame.bytes()), Some(number));
}
