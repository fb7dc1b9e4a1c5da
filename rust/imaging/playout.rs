// SPDX-License-Identifier: GPL-2.0

//! Which fed frame is kept, shown or dropped.
//!
//! All cameras of a feed share one run of consecutive frames, and each reader has a place in it. A
//! reader drops frames by moving on. A frame is kept while a reader has yet to get it, or while a
//! reader who came now would start at or before it.
//!
//! | reader | gets | when it falls behind |
//! | --- | --- | --- |
//! | of a lossless feed | each frame once | the producer waits |
//! | a *decoder*, of H.264 or HEVC | each frame once, from a key frame on | it misses frames |
//! | any other | the frames that suit its rate | it passes over older ones |
//!
//! A reader is told how many frames it has missed, so that it can leave a gap in its numbers. To
//! pass over frames is to change their rate, and misses none.
//!
//! Times are in nanoseconds, on any clock that does not step back.

mod host;
mod reader;
mod run;

pub use host::{Coding, Frame, Host};
use reader::{Drawing, Reader};
pub use reader::{Next, MIN_STALL};
use run::Run;
pub use run::{Full, MAX_CODED, MAX_CODED_MEMORY};

/// The most cameras of one feed.
pub const MAX_CAMERAS: usize = 64;

/// The most uncompressed or JPEG frames that wait for a reader, unless the feed is lossless.
pub const MAX_WAITING: u64 = 4;

/// The most buffers that a producer has. A lossless feed takes no new producer while so many
/// frames, or [`MAX_LEFT_MEMORY`], wait.
pub const MAX_BUFFERS: u64 = 32;

/// See [`MAX_BUFFERS`].
pub const MAX_LEFT_MEMORY: u64 = 1 << 30;

/// A lossless feed has frames to replay, those that producers have left, and a producer's buffers.
const CAPACITY: u64 = MAX_CODED + 2 * MAX_BUFFERS;

/// A frame that has to be copied, so that the producer can have its buffer back.
pub struct Borrowed<F> {
    /// The frame.
    pub frame: F,
    /// Whether this copy must not fail, and so is one of [`Playout::copies_to_reserve`].
    pub is_reserved: bool,
}

/// The state of the stream that has brought the newest frame.
#[derive(Clone, Copy, PartialEq)]
enum LastStream {
    /// There has been no frame since the last flush.
    None,
    /// It still runs.
    Running,
    /// It has stopped. The hold counts from this time.
    Ended(u64),
}

struct Camera<F> {
    /// For how long the test picture stays away after a producer. `None` is for ever.
    hold: Option<u64>,
    reader: Option<Reader<F>>,
}

/// The frames between a feed and its cameras, which have numbers below [`MAX_CAMERAS`].
pub struct Playout<H: Host> {
    is_lossless: bool,
    run: Run<H>,
    cameras: H::Table<Camera<H::Frame>>,
    idle: Option<H::Frame>,
    /// While a producer streams, the number of its first frame.
    stream: Option<u64>,
    last_stream: LastStream,
    /// The frames before this number are spent: a lossless feed has delivered them, and on any
    /// other their hold has ended for all cameras.
    first_live: u64,
}

/// What producers and the owner of the feed do.
impl<H: Host> Playout<H> {
    /// Makes a feed, if there is memory. A lossless one has room for one camera.
    pub fn new(is_lossless: bool) -> Option<Self> {
        Some(Self {
            is_lossless,
            run: Run::new(CAPACITY)?,
            cameras: H::table(if is_lossless { 1 } else { MAX_CAMERAS })?,
            idle: None,
            stream: None,
            last_stream: LastStream::None,
            first_live: 0,
        })
    }

    /// Begins a stream. The hold of the last one's frame runs on until this one has a frame.
    pub fn start_stream(&mut self) -> Result<(), Full> {
        let is_full = self.run.end().saturating_sub(self.first_live) >= MAX_BUFFERS
            || self.run.memory_from(self.first_live) >= MAX_LEFT_MEMORY;
        if self.is_lossless && is_full {
            return Err(Full);
        }
        self.stream = Some(self.run.end());
        Ok(())
    }

    /// Returns whether a producer streams.
    pub fn is_streaming(&self) -> bool {
        self.stream.is_some()
    }

    /// Returns for how many copies memory has to be set aside before `count` borrowed frames are
    /// added. A lossless feed promises to keep each frame, and any other its newest.
    pub fn copies_to_reserve(&self, count: usize) -> usize {
        match self.is_lossless {
            true => self.run.borrowed().count().saturating_add(count),
            false => 1,
        }
    }

    /// Returns whether a frame of H.264 or HEVC that takes so much `memory` leaves those that wait
    /// within [`MAX_CODED_MEMORY`]. Only a lossless feed cannot drop older ones for that.
    pub fn has_room_for(&self, memory: u64) -> bool {
        let waiting = || self.run.memory_from(self.first_live);
        !self.is_lossless || waiting().saturating_add(memory) <= MAX_CODED_MEMORY
    }

    /// Takes the next frame of the stream. A producer with [`MAX_BUFFERS`] is never refused.
    pub fn add(&mut self, frame: H::Frame, now: u64) -> Result<(), Full> {
        let (coding, number) = (frame.coding(), self.run.end());
        self.run
            .push(frame.clone(), self.stream.ok_or(Full)?, now)?;
        self.last_stream = LastStream::Running;

        if !self.is_lossless {
            frame.release_if_copied();
            let (end, oldest) = (self.run.end(), self.run.oldest_within_limits());
            for reader in readers(&mut self.cameras) {
                if !reader.is_decoder || coding == Coding::Whole {
                    reader.skip_to(end.saturating_sub(MAX_WAITING).max(oldest));
                } else if reader.next < oldest {
                    reader.skip_to(number);
                }
            }
        }
        self.expire(now);
        Ok(())
    }

    /// Frees a buffer for a producer that waits for one, or returns the frame that has to be copied
    /// for that. A lossless feed lets the producer wait.
    pub fn free_a_buffer(&mut self, now: u64) -> Option<Borrowed<H::Frame>> {
        if self.is_lossless {
            return None;
        }
        // A sensor that is this slow will pass over all frames but the newest.
        let newest = self.run.end().saturating_sub(1);
        for reader in readers(&mut self.cameras).filter(|it| it.is_slow(now)) {
            reader.skip_to(reader.next.saturating_add(1).min(newest));
        }
        match self.settle(now) {
            true => None,
            false => self.oldest_borrowed(),
        }
    }

    /// Ends the stream. Each frame that [`Playout::oldest_borrowed`] gives has to be copied next.
    pub fn stop_stream(&mut self, now: u64) {
        self.stream = None;
        if self.last_stream == LastStream::Running {
            self.last_stream = LastStream::Ended(now);
        }
        self.expire(now);
    }

    /// Returns the oldest frame that is needed, and is still in the producer's buffer.
    pub fn oldest_borrowed(&self) -> Option<Borrowed<H::Frame>> {
        let drawn = self.drawings().map(|it| (it.number, &it.frame));
        let borrowed = drawn.filter(|(_, frame)| frame.is_borrowed());
        let all = Iterator::chain(borrowed, self.run.borrowed());
        let (number, frame) = all.min_by_key(|(number, _)| *number)?;
        let is_promised = self.is_lossless || number.saturating_add(1) == self.run.end();
        Some(Borrowed {
            frame: frame.clone(),
            is_reserved: is_promised && self.run.get(number).is_some(),
        })
    }

    /// Drops all frames, and ends the hold. A frame that a sensor has begun is finished.
    pub fn flush(&mut self, now: u64) {
        let end = self.run.end();
        readers(&mut self.cameras).for_each(|reader| reader.skip_to(end));
        (self.last_stream, self.first_live) = (LastStream::None, end);
        self.expire(now);
    }

    /// Returns the newest frame, if a camera still has a use for it.
    pub fn newest(&mut self, now: u64) -> Option<H::Frame> {
        self.expire(now);
        Some(self.run.newest()?.frame.clone())
    }

    /// Returns the picture that takes the place of the pattern and of a held frame.
    pub fn idle(&self) -> Option<&H::Frame> {
        self.idle.as_ref()
    }

    /// Sets or clears the idle picture, which must not be borrowed.
    pub fn set_idle(&mut self, picture: Option<H::Frame>, now: u64) {
        self.idle = picture;
        self.expire(now);
    }

    /// Drops the frames whose time is over. Returns when the next hold ends, if one runs.
    pub fn expire(&mut self, now: u64) -> Option<u64> {
        self.settle(now);
        let LastStream::Ended(ended) = self.last_stream else {
            return None;
        };
        let holds = self.cameras.iter().flatten().filter_map(|it| it.hold);
        let ends = holds.map(|hold| ended.saturating_add(hold));
        ends.filter(|end| *end > now).min()
    }
}

/// What cameras and their readers do.
impl<H: Host> Playout<H> {
    /// Connects a camera that has this `hold`, and returns its number. `None` is for ever.
    pub fn add_camera(&mut self, hold: Option<u64>, now: u64) -> Result<usize, Full> {
        self.expire(now);
        let mut places = self.cameras.iter_mut().enumerate();
        let (camera, place) = places.find(|(_, it)| it.is_none()).ok_or(Full)?;
        *place = Some(Camera { hold, reader: None });
        Ok(camera)
    }

    /// Disconnects a camera.
    pub fn remove_camera(&mut self, camera: usize, now: u64) {
        self.cameras.get_mut(camera).map(Option::take);
        self.expire(now);
    }

    /// Returns whether a reader who came now would find a frame.
    pub fn has_footage_for(&self, camera: usize, is_decoder: bool, now: u64) -> bool {
        self.first_frame(camera, is_decoder, now) < self.run.end()
    }

    /// Gives a camera a new reader. A decoder starts at the last key frame.
    pub fn start_reader(&mut self, camera: usize, is_decoder: bool, now: u64) {
        self.stop_reader(camera, now);
        let next = self.first_frame(camera, is_decoder, now);
        if let Some(Some(camera)) = self.cameras.get_mut(camera) {
            camera.reader = Some(Reader::new(next, is_decoder, self.is_lossless, now));
        }
    }

    /// Ends a camera's reader.
    pub fn stop_reader(&mut self, camera: usize, now: u64) {
        if let Some(Some(camera)) = self.cameras.get_mut(camera) {
            camera.reader = None;
        }
        self.expire(now);
    }

    /// Says whether the system sleeps. A reader keeps its place, and does not stall meanwhile.
    pub fn set_asleep(&mut self, camera: usize, is_asleep: bool, now: u64) {
        if let Some(reader) = reader(&mut self.cameras, camera) {
            reader.active = (!is_asleep).then_some(now);
        }
    }

    /// Returns how many frames a camera's reader has missed since the last call, and what comes
    /// after those. [`Playout::sent`] has to follow.
    ///
    /// `credit` is how many frames suit the rate at this moment. A reader that gets each frame once
    /// has no use for it, and is given the same frame until that has been delivered.
    pub fn look(&mut self, camera: usize, credit: u64, now: u64) -> (u64, Next<H::Frame>) {
        self.expire(now);
        let held = self.held(camera, now);
        let is_quiet = self.is_lossless && !self.is_over(camera, now);
        let last_stream = self.last_stream;
        let Some(reader) = reader(&mut self.cameras, camera) else {
            return (0, Next::Silence);
        };

        reader.skip_useless(&self.run, credit, now);
        let is_stuck = match last_stream {
            LastStream::None => false,
            LastStream::Running => reader.has_stalled(0, MIN_STALL, now),
            LastStream::Ended(_) => true,
        };
        let next = match self.run.get(reader.next) {
            Some(_) if credit == 0 && !reader.takes_each_once => Next::Early,
            Some(entry) => reader.take(entry, now),
            None if is_stuck && reader.has_missed() => Next::Missed,
            None if reader.is_decoder || is_quiet => Next::Silence,
            None => match held.filter(|_| !self.is_lossless) {
                Some(frame) => reader.repeat(frame, now),
                None => Next::Idle(self.idle.clone()),
            },
        };
        (reader.report_missed(&next), next)
    }

    /// Ends the use of what [`Playout::look`] has given, and says whether it was delivered.
    pub fn sent(&mut self, camera: usize, is_delivered: bool, now: u64) {
        let reader = reader(&mut self.cameras, camera);
        if let Some(frame) = reader.and_then(|reader| reader.finish(is_delivered, now)) {
            // A key frame and those after it are kept for the next reader, and hold nobody up.
            frame.release_if_copied();
            if self.is_lossless && matches!(self.last_stream, LastStream::Ended(_)) {
                self.last_stream = LastStream::Ended(now);
            }
        }
        self.expire(now);
    }
}

/// What is kept.
impl<H: Host> Playout<H> {
    /// Returns whether the idle picture or the pattern is due, once no frame waits.
    fn is_over(&self, camera: usize, now: u64) -> bool {
        let Some(Some(Camera { hold, .. })) = self.cameras.get(camera) else {
            return true;
        };
        match self.last_stream {
            _ if self.is_lossless && (self.is_streaming() || hold.is_none()) => false,
            LastStream::None => true,
            LastStream::Running => false,
            LastStream::Ended(_) if self.idle.is_some() && !self.is_lossless => true,
            LastStream::Ended(ended) => hold.is_some_and(|hold| now.saturating_sub(ended) >= hold),
        }
    }

    /// Returns the frame that a camera repeats. One of H.264 or HEVC is no picture to hold.
    fn held(&self, camera: usize, now: u64) -> Option<H::Frame> {
        let frame = &self.run.newest()?.frame;
        let is_picture = frame.coding() == Coding::Whole || self.last_stream == LastStream::Running;
        let is_live = self.first_live < self.run.end() && !self.is_over(camera, now);
        (is_picture && is_live).then(|| frame.clone())
    }

    /// Returns the number of the frame at which a new reader starts.
    fn first_frame(&self, camera: usize, is_decoder: bool, now: u64) -> u64 {
        let end = self.run.end();
        match is_decoder {
            true if self.is_lossless => self.key_frame().unwrap_or(self.first_live),
            false if self.is_lossless => self.first_live,
            true if !self.is_over(camera, now) => self.key_frame().unwrap_or(end),
            false if self.held(camera, now).is_some() => end.saturating_sub(1),
            _ => end,
        }
    }

    /// Returns the number of the key frame at which a new decoder starts, if that is there.
    fn key_frame(&self) -> Option<u64> {
        let newest = self.run.end().checked_sub(1)?;
        let wanted = match self.is_lossless {
            true if self.first_live <= newest => self.first_live,
            true if self.last_stream == LastStream::Running => newest,
            false if self.first_live <= newest => newest,
            _ => return None,
        };
        let key = self.run.key_frame_of(wanted)?;
        (key >= self.run.oldest_within_limits()).then_some(key)
    }

    fn drawings(&self) -> impl Iterator<Item = &Drawing<H::Frame>> {
        let cameras = self.cameras.iter().flatten();
        cameras.filter_map(|camera| camera.reader.as_ref()?.drawing.as_ref())
    }

    /// Drops the frames that nobody needs. Returns whether that has freed a producer's buffer.
    fn settle(&mut self, now: u64) -> bool {
        let end = self.run.end();
        let mut needed = end;
        for Camera { hold, reader } in self.cameras.iter_mut().flatten() {
            let Some(reader) = reader else { continue };
            if self.is_lossless {
                self.first_live = self.first_live.max(reader.next);
            } else if let (LastStream::Ended(ended), Some(hold)) = (self.last_stream, *hold) {
                if reader.has_stalled(ended, hold.max(MIN_STALL), now) {
                    reader.skip_to(end);
                }
            }
            needed = needed.min(reader.next);
        }

        if self.is_lossless {
            needed = needed.min(self.key_frame().unwrap_or(self.first_live));
        } else if (0..self.cameras.len()).any(|camera| !self.is_over(camera, now)) {
            let newest = end.saturating_sub(1).max(self.first_live);
            needed = needed.min(self.key_frame().unwrap_or(newest));
        } else {
            self.first_live = end;
        }

        let mut is_freed = false;
        while let Some((number, frame)) = self.run.pop_before(needed) {
            is_freed |= frame.is_borrowed() && self.drawings().all(|it| it.number != number);
        }
        is_freed
    }
}

fn readers<F>(cameras: &mut [Option<Camera<F>>]) -> impl Iterator<Item = &mut Reader<F>> {
    let cameras = cameras.iter_mut().flatten();
    cameras.filter_map(|camera| camera.reader.as_mut())
}

fn reader<F>(cameras: &mut [Option<Camera<F>>], camera: usize) -> Option<&mut Reader<F>> {
    cameras.get_mut(camera)?.as_mut()?.reader.as_mut()
}
