// SPDX-License-Identifier: GPL-2.0

//! What the manual says that a feed does, with a list of frames for everyone who wants some.
//!
//! A frame is its index among all that have been fed.

use imaging::{
    playout::{Coding, Next, MAX_CODED, MAX_CODED_MEMORY, MAX_WAITING, MIN_STALL},
    Cadence,
};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

pub(super) struct Fed {
    pub(super) coding: Coding,
    pub(super) memory: u64,
    pub(super) stream: u32,
    pub(super) arrival: u64,
}

#[derive(Default)]
pub(super) struct Reader {
    pub(super) is_decoder: bool,
    queue: VecDeque<usize>,
    last: Option<usize>,
    /// The frames that it has missed, and has not been told of.
    missed: u64,
    /// What it is being sent, and since when.
    sending: Option<(Next<usize>, u64)>,
    active: u64,
    is_asleep: bool,
}

impl Reader {
    /// Drops the oldest frames until `count` are left.
    fn keep(&mut self, count: usize) {
        while self.queue.len() > count {
            self.queue.pop_front();
            self.missed += 1;
        }
    }

    fn drawn(&self) -> Option<usize> {
        match self.sending {
            Some((Next::Fresh { frame, .. } | Next::Held(frame), _)) => Some(frame),
            _ => None,
        }
    }
}

pub(super) struct Camera {
    hold: Option<u64>,
    pub(super) reader: Option<Reader>,
}

#[derive(Default)]
pub(super) struct Model {
    pub(super) is_lossless: bool,
    pub(super) now: u64,
    pub(super) fed: Vec<Fed>,
    pub(super) cameras: BTreeMap<usize, Camera>,
    pub(super) idle: Option<usize>,
    pub(super) is_streaming: bool,
    /// Whether the stream that runs has had a frame since the last flush.
    is_running: bool,
    ended: Option<u64>,
    /// What a newcomer may start with. On a lossless feed, the frames that nobody has had.
    pub(super) offered: VecDeque<usize>,
    /// On a lossless feed, the frames before this one have been dropped for good.
    forgotten: usize,
}

impl Model {
    fn readers(&mut self) -> impl Iterator<Item = &mut Reader> {
        self.cameras.values_mut().flat_map(|it| &mut it.reader)
    }

    fn reader(&mut self, camera: usize) -> &mut Reader {
        let camera = self.cameras.get_mut(&camera).unwrap();
        camera.reader.as_mut().unwrap()
    }

    /// Returns whether the frames from `first` on are few and small enough to be kept.
    fn fits(&self, first: usize) -> bool {
        let frames = &self.fed[first..];
        let coded = frames.iter().filter(|it| it.coding != Coding::Whole);
        let memory: u64 = coded.map(|it| it.memory).sum();
        frames.len() == 1 || (frames.len() as u64 <= MAX_CODED && memory <= MAX_CODED_MEMORY)
    }

    fn is_over(&self, camera: usize) -> bool {
        let hold = self.cameras[&camera].hold;
        let is_held = |ended| hold.is_none_or(|hold| self.now < ended + hold);
        match self.is_lossless {
            true => !self.is_streaming && hold.is_some() && !self.ended.is_some_and(is_held),
            false => !self.is_running && (self.idle.is_some() || !self.ended.is_some_and(is_held)),
        }
    }

    /// The frames from the key frame on which the next one of a lossless feed depends.
    fn replay(&self) -> VecDeque<usize> {
        let newest = self.fed.len().checked_sub(1).filter(|_| self.is_running);
        let key = self.offered.front().copied().or(newest).and_then(|next| {
            let mut earlier = (self.forgotten..=next).rev();
            let key = earlier.find(|&it| self.fed[it].coding != Coding::Delta)?;
            let Fed { coding, stream, .. } = self.fed[key];
            (coding == Coding::Key && stream == self.fed[next].stream && self.fits(key))
                .then_some(key)
        });
        key.map_or(self.offered.clone(), |key| (key..self.fed.len()).collect())
    }

    fn held(&self, camera: usize) -> Option<usize> {
        let is_picture = |it: &usize| self.fed[*it].coding == Coding::Whole || self.is_running;
        let newest = self.offered.back().copied().filter(is_picture);
        newest.filter(|_| !self.is_over(camera))
    }

    /// What a new reader of `camera` has waiting.
    pub(super) fn start(&self, camera: usize, is_decoder: bool) -> VecDeque<usize> {
        let is_key = |it: &usize| self.fed[*it].coding == Coding::Key;
        match (self.is_lossless, is_decoder) {
            (true, true) => self.replay(),
            (true, false) => self.offered.clone(),
            (false, true) if self.offered.front().is_some_and(is_key) && !self.is_over(camera) => {
                self.offered.clone()
            }
            (false, true) => VecDeque::new(),
            (false, false) => self.held(camera).into_iter().collect(),
        }
    }

    /// The frames that somebody may still get, and those that a sensor has.
    pub(super) fn kept(&self) -> (BTreeSet<usize>, BTreeSet<usize>) {
        let readers = || self.cameras.values().flat_map(|it| &it.reader);
        let mut waiting = BTreeSet::from_iter(readers().flat_map(|it| it.queue.clone()));
        waiting.extend(match self.is_lossless {
            true => self.replay(),
            false => self.offered.clone(),
        });
        (waiting, readers().flat_map(Reader::drawn).collect())
    }

    /// Lets time take its toll. It follows every other call.
    pub(super) fn expire(&mut self) {
        if self.is_lossless {
            self.forgotten = self.kept().0.first().copied().unwrap_or(self.fed.len());
            return;
        }
        if self.cameras.keys().all(|&camera| self.is_over(camera)) {
            self.offered.clear();
        }
        for Camera { hold, reader } in self.cameras.values_mut() {
            if let (Some(reader), Some(hold), Some(ended)) = (reader, *hold, self.ended) {
                let is_stalled = self.now >= ended.max(reader.active) + hold.max(MIN_STALL);
                if reader.is_decoder && is_stalled && !reader.is_asleep {
                    reader.keep(0);
                }
            }
        }
    }

    pub(super) fn add(&mut self, fed: Fed) {
        let (frame, coding, stream) = (self.fed.len(), fed.coding, fed.stream);
        self.fed.push(fed);
        (self.is_running, self.ended) = (true, None);

        let continues = self.offered.front().is_some_and(|&first| {
            let key = &self.fed[first];
            (key.coding, key.stream, coding) == (Coding::Key, stream, Coding::Delta)
                && self.fits(first)
        });
        if !self.is_lossless && !continues {
            self.offered.clear();
        }
        self.offered.push_back(frame);

        for camera in Vec::from_iter(self.cameras.keys().copied()) {
            let Some(reader) = &self.cameras[&camera].reader else {
                continue;
            };
            let room = match reader.queue.front() {
                _ if self.is_lossless => usize::MAX,
                _ if !reader.is_decoder || coding == Coding::Whole => {
                    let fits = |count: &usize| self.fits((frame + 1).saturating_sub(*count));
                    (1..=MAX_WAITING as usize).rfind(fits).unwrap()
                }
                Some(&first) if !self.fits(first) => 1,
                _ => usize::MAX,
            };
            self.reader(camera).queue.push_back(frame);
            self.reader(camera).keep(room);
        }
    }

    /// A producer waits for a buffer, so a slow sensor gives up its oldest frame.
    pub(super) fn want_buffer(&mut self) {
        let (now, is_lossless) = (self.now, self.is_lossless);
        for reader in self.readers().filter(|it| !it.is_decoder && !is_lossless) {
            let is_long =
                matches!(reader.sending, Some((_, since)) if now - since > Cadence::SLACK);
            if is_long && reader.drawn().is_some() && reader.queue.len() > 1 {
                reader.queue.pop_front();
            }
        }
    }

    pub(super) fn stop_stream(&mut self) {
        if self.is_running {
            self.ended = Some(self.now);
        }
        (self.is_streaming, self.is_running) = (false, false);
    }

    pub(super) fn flush(&mut self) {
        self.readers().for_each(|reader| reader.keep(0));
        self.offered.clear();
        (self.is_running, self.ended) = (false, None);
    }

    pub(super) fn add_camera(&mut self, camera: usize, hold: Option<u64>) {
        let replaced = self.cameras.insert(camera, Camera { hold, reader: None });
        assert!(replaced.is_none(), "two cameras have the number {camera}");
    }

    pub(super) fn stop_reader(&mut self, camera: usize) {
        self.cameras.get_mut(&camera).unwrap().reader = None;
        self.expire();
    }

    pub(super) fn start_reader(&mut self, camera: usize, is_decoder: bool) {
        self.stop_reader(camera);
        let reader = Reader {
            is_decoder,
            queue: self.start(camera, is_decoder),
            active: self.now,
            ..Reader::default()
        };
        self.cameras.get_mut(&camera).unwrap().reader = Some(reader);
    }

    pub(super) fn set_asleep(&mut self, camera: usize, is_asleep: bool) {
        let now = self.now;
        let reader = self.reader(camera);
        (reader.is_asleep, reader.active) = (is_asleep, now);
    }

    pub(super) fn look(&mut self, camera: usize, credit: u64) -> (u64, Next<usize>) {
        let (held, is_over) = (self.held(camera), self.is_over(camera));
        let (fed, now) = (&self.fed, self.now);
        let reader = self
            .cameras
            .get_mut(&camera)
            .unwrap()
            .reader
            .as_mut()
            .unwrap();
        let each_once = reader.is_decoder || self.is_lossless;
        let (last, is_decoder) = (reader.last, reader.is_decoder);
        let is_same_stream =
            |it: usize| last.is_some_and(|last| fed[last].stream == fed[it].stream);
        let follows = |it: usize| is_same_stream(it) && last == Some(it - 1);

        if !each_once {
            reader.keep(credit.max(1) as usize);
        }
        while let Some(&first) = reader.queue.front() {
            let is_undecodable =
                is_decoder && fed[first].coding == Coding::Delta && !follows(first);
            let is_stale = now - fed[first].arrival > Cadence::SLACK && reader.queue.len() > 1;
            if !(is_undecodable || (is_stale && !each_once)) {
                break;
            }
            reader.keep(reader.queue.len() - 1);
        }
        if !each_once {
            reader.missed = 0;
        }

        let lacks_key = is_decoder && self.is_running && now - reader.active >= MIN_STALL;
        let next = match reader.queue.front() {
            Some(_) if credit == 0 && !each_once => Next::Early,
            Some(&frame) => Next::Fresh {
                frame,
                is_first: !is_same_stream(frame),
                is_discontinuous: !follows(frame),
            },
            None if reader.missed > 0 && (self.ended.is_some() || lacks_key) => Next::Missed,
            None if is_decoder || (self.is_lossless && !is_over) => Next::Silence,
            None => held.map_or(Next::Idle(self.idle), Next::Held),
        };
        if matches!(next, Next::Fresh { .. }) && !each_once {
            reader.last = reader.queue.pop_front();
        }
        let told = match next {
            Next::Silence => 0,
            Next::Missed => reader.missed - 1,
            _ => reader.missed,
        };
        reader.missed -= told;
        reader.sending = Some((next.clone(), now));
        self.follow_reader(camera);
        (told, next)
    }

    pub(super) fn sent(&mut self, camera: usize, is_delivered: bool) {
        let (now, is_lossless) = (self.now, self.is_lossless);
        let reader = self.reader(camera);
        match reader.sending.take().filter(|_| is_delivered) {
            Some((Next::Missed, _)) => (reader.missed, reader.active) = (reader.missed - 1, now),
            Some((Next::Fresh { frame, .. }, _)) if reader.is_decoder || is_lossless => {
                // A frame that was dropped while it was being sent has arrived after all.
                match reader.queue.front() == Some(&frame) {
                    true => drop(reader.queue.pop_front()),
                    false => reader.missed -= 1,
                }
                (reader.last, reader.active) = (Some(frame), now);
                if is_lossless {
                    self.ended = self.ended.map(|_| now);
                }
            }
            _ => {}
        }
        self.follow_reader(camera);
    }

    /// A lossless feed no longer offers what its reader has left behind.
    fn follow_reader(&mut self, camera: usize) {
        let next = self.reader(camera).queue.front().copied();
        if self.is_lossless {
            self.offered
                .retain(|&frame| next.is_some_and(|next| frame >= next));
        }
    }
}
