// SPDX-License-Identifier: GPL-2.0

//! The playout beside a plain model, through random lives of a feed.
//!
//! Each step is one call of a producer, a reader, a camera, the clock or the system's sleep. After
//! it, both must have answered alike and must keep the same frames. The promises to users are
//! checked besides, since the model could break one too.

mod model;

use crate::random::{for_all, Random};
use imaging::playout::{
    Borrowed, Coding, Frame, Host, Next, Playout, MAX_BUFFERS, MAX_CODED, MAX_CODED_MEMORY,
    MAX_LEFT_MEMORY,
};
use model::{Fed, Model};
use std::{
    cell::{Cell, RefCell},
    collections::{BTreeMap, BTreeSet},
    rc::{Rc, Weak},
};

const MS: u64 = 1_000_000;

struct Bytes {
    index: usize,
    coding: Coding,
    memory: u64,
    is_borrowed: Cell<bool>,
    is_copied: Cell<bool>,
}

#[derive(Clone)]
struct Handle(Rc<Bytes>);

impl Frame for Handle {
    fn coding(&self) -> Coding {
        self.0.coding
    }

    fn memory(&self) -> u64 {
        self.0.memory
    }

    fn is_borrowed(&self) -> bool {
        self.0.is_borrowed.get()
    }

    fn release_if_copied(&self) {
        if self.0.is_copied.get() {
            self.0.is_borrowed.set(false);
        }
    }
}

/// A host that has memory if `HAS_MEMORY`.
struct Heap<const HAS_MEMORY: bool>;

impl<const HAS_MEMORY: bool> Host for Heap<HAS_MEMORY> {
    type Frame = Handle;
    type Table<T> = Vec<Option<T>>;

    fn table<T>(len: usize) -> Option<Self::Table<T>> {
        HAS_MEMORY.then(|| (0..len).map(|_| None).collect())
    }
}

struct Producer {
    buffers: usize,
    /// One frame in so many is a key frame. `None` for whole frames.
    key_every: Option<u32>,
    frames: u32,
    memory: u64,
    /// For how many copies it has set memory aside.
    reserve: usize,
}

/// What a sensor is doing, and what its reader has had.
#[derive(Default)]
struct Sensor {
    sending: Option<Next<usize>>,
    is_asleep: bool,
    last: Option<usize>,
    /// The gap in the numbers since `last`.
    gap: u64,
}

struct World<'a> {
    random: &'a mut Random,
    playout: Playout<Heap<true>>,
    model: Model,
    /// The frames that may still exist.
    frames: Vec<Weak<Bytes>>,
    producer: Option<Producer>,
    streams: u32,
    sensors: BTreeMap<usize, Sensor>,
    /// Which of the rare cases have occurred.
    seen: &'a RefCell<BTreeSet<&'static str>>,
}

impl World<'_> {
    fn one_in(&mut self, count: u32) -> bool {
        self.random.within(1..=count) == 1
    }

    fn note(&self, case: &'static str, has_occurred: bool) {
        if has_occurred {
            self.seen.borrow_mut().insert(case);
        }
    }

    fn alive(&self) -> impl Iterator<Item = Rc<Bytes>> + '_ {
        self.frames.iter().flat_map(Weak::upgrade)
    }

    fn borrowed(&self) -> usize {
        self.alive().filter(|it| it.is_borrowed.get()).count()
    }

    fn start_producer(&mut self) {
        let left = &self.model.offered;
        let memory: u64 = left.iter().map(|&it| self.model.fed[it].memory).sum();
        let is_full = left.len() as u64 >= MAX_BUFFERS || memory >= MAX_LEFT_MEMORY;
        let is_refused = self.playout.start_stream().is_err();
        assert_eq!(is_refused, self.model.is_lossless && is_full);
        self.note("a refused producer", is_refused);
        if is_refused {
            return;
        }
        (self.model.is_streaming, self.streams) = (true, self.streams + 1);
        self.producer = Some(Producer {
            buffers: self.random.pick(&[1, 2, 6, MAX_BUFFERS as usize]),
            key_every: self
                .random
                .pick(&[None, None, Some(3), Some(20), Some(1000)]),
            // Some streams begin with no key frame.
            frames: self.random.pick(&[0, 0, 0, 1]),
            memory: self.random.pick(&[4096, 4096, 1 << 20, 40 << 20]),
            reserve: 0,
        });
    }

    fn feed(&mut self) {
        let Some(buffers) = self.producer.as_ref().map(|it| it.buffers) else {
            return;
        };
        if self.borrowed() == buffers {
            self.model.want_buffer();
            if let Some(borrowed) = self.playout.free_a_buffer(self.model.now) {
                self.give_back(borrowed);
            }
            let waits = self.borrowed() == buffers;
            assert_eq!(waits, self.model.is_lossless, "the producer waits");
            self.model.expire();
            if waits {
                return;
            }
        }

        let (is_starved, wanted) = (self.one_in(20), self.playout.copies_to_reserve(1));
        let producer = self.producer.as_mut().unwrap();
        if producer.key_every.is_none() && producer.reserve < wanted {
            if is_starved {
                // The producer is told, and the frame is not fed.
                return;
            }
            producer.reserve = wanted;
        }
        let waiting = self
            .model
            .offered
            .iter()
            .map(|&it| self.model.fed[it].memory);
        let has_room = waiting.sum::<u64>() + producer.memory <= MAX_CODED_MEMORY;
        let is_borne = has_room || !self.model.is_lossless;
        assert_eq!(self.playout.has_room_for(producer.memory), is_borne);

        let coding = match producer.key_every {
            None => Coding::Whole,
            Some(every) if producer.frames % every == 0 => Coding::Key,
            Some(_) => Coding::Delta,
        };
        producer.frames += 1;

        let bytes = Rc::new(Bytes {
            index: self.model.fed.len(),
            coding,
            memory: producer.memory,
            is_borrowed: true.into(),
            is_copied: (coding != Coding::Whole).into(),
        });
        self.frames.push(Rc::downgrade(&bytes));
        self.model.add(Fed {
            coding,
            memory: bytes.memory,
            stream: self.streams,
            arrival: self.model.now,
        });
        assert_eq!(self.playout.add(Handle(bytes), self.model.now), Ok(()));
        self.model.expire();
    }

    /// Copies a frame as the kernel does. Half of the allocations fail.
    fn give_back(&mut self, Borrowed { frame, is_reserved }: Borrowed<Handle>) {
        let bytes = frame.0;
        if !bytes.is_copied.get() {
            let reserve = &mut self.producer.as_mut().unwrap().reserve;
            *reserve = reserve.checked_sub(is_reserved.into()).expect("a reserve");
            bytes.is_copied.set(is_reserved || self.random.flag());
        }
        bytes.is_borrowed.set(false);

        let is_lost = !bytes.is_copied.get();
        let is_promised = match self.model.is_lossless {
            true => self.model.offered.contains(&bytes.index),
            false => self.model.offered.back() == Some(&bytes.index),
        };
        assert!(!(is_lost && is_promised), "frame {} is lost", bytes.index);
        self.note("a failed copy", is_lost);
    }

    fn stop_producer(&mut self) {
        self.playout.stop_stream(self.model.now);
        self.model.stop_stream();
        self.model.expire();
        while let Some(borrowed) = self.playout.oldest_borrowed() {
            self.give_back(borrowed);
        }
        assert_eq!(self.borrowed(), 0, "a buffer outlives its stream");
        self.producer = None;
    }

    fn change_idle_picture(&mut self) {
        let newest = self.playout.newest(self.model.now);
        let kept = self.model.kept().0;
        assert_eq!(newest.as_ref().map(|it| &it.0.index), kept.last());

        let is_usable = |it: &Handle| it.coding() == Coding::Whole;
        let picture = newest.filter(|it| is_usable(it) && self.one_in(3));
        if let Some(Handle(bytes)) = &picture {
            bytes.is_copied.set(true);
            bytes.is_borrowed.set(false);
        }
        self.model.idle = picture.as_ref().map(|it| it.0.index);
        self.playout.set_idle(picture, self.model.now);
    }

    fn add_camera(&mut self) {
        let holds = [
            None,
            Some(0),
            Some(300 * MS),
            Some(1000 * MS),
            Some(3000 * MS),
        ];
        let hold = self.random.pick(&holds);
        match self.playout.add_camera(hold, self.model.now) {
            Ok(camera) => self.model.add_camera(camera, hold),
            Err(_) => assert!(self.model.is_lossless && self.model.cameras.len() == 1),
        }
    }

    fn look(&mut self, camera: usize) {
        let credit = self.random.within(0..=3).into();
        let (missed, next) = self.playout.look(camera, credit, self.model.now);
        let index = |frame: Handle| frame.0.index;
        let next = match next {
            Next::Fresh {
                frame,
                is_first,
                is_discontinuous,
            } => Next::Fresh {
                frame: index(frame),
                is_first,
                is_discontinuous,
            },
            Next::Held(frame) => Next::Held(index(frame)),
            Next::Idle(picture) => Next::Idle(picture.map(index)),
            Next::Early => Next::Early,
            Next::Missed => Next::Missed,
            Next::Silence => Next::Silence,
        };
        assert_eq!((missed, next.clone()), self.model.look(camera, credit));
        self.note("a gap", missed > 0);
        self.note("a missed end", next == Next::Missed);
        self.note("a held frame", matches!(next, Next::Held(_)));
        self.note("an idle picture", matches!(next, Next::Idle(Some(_))));

        let sensor = self.sensors.get_mut(&camera).unwrap();
        (sensor.gap, sensor.sending) = (sensor.gap + missed, Some(next));
    }

    fn finish(&mut self, camera: usize) {
        let is_delivered = !self.one_in(5);
        let sensor = self.sensors.get_mut(&camera).unwrap();
        let Some(next) = sensor.sending.take() else {
            return;
        };
        self.playout.sent(camera, is_delivered, self.model.now);
        self.model.sent(camera, is_delivered);

        let is_decoder = self.model.cameras[&camera]
            .reader
            .as_ref()
            .unwrap()
            .is_decoder;
        match next {
            _ if !is_delivered => {}
            Next::Missed => sensor.gap += 1,
            Next::Fresh { frame, .. } => {
                let last = sensor.last.replace(frame);
                let gap = std::mem::take(&mut sensor.gap) as usize;
                assert!(last < Some(frame), "frames come out of order");
                if let Some(last) = last.filter(|_| is_decoder || self.model.is_lossless) {
                    assert_eq!(frame - last - 1, gap, "the gap is not the frames missed");
                }
                if is_decoder && self.model.fed[frame].coding == Coding::Delta {
                    assert_eq!(last, Some(frame - 1), "the frame cannot be decoded");
                }
            }
            _ => {}
        }
    }

    /// One call for a camera. A sensor ends its frame before it stops.
    fn use_camera(&mut self, camera: usize) {
        let now = self.model.now;
        match (self.random.within(0..=79), self.sensors.get(&camera)) {
            (_, Some(sensor)) if sensor.sending.is_some() => self.finish(camera),
            (0, _) => {
                self.playout.remove_camera(camera, now);
                self.model.cameras.remove(&camera);
                self.sensors.remove(&camera);
            }
            (1, _) => {
                self.playout.stop_reader(camera, now);
                self.model.stop_reader(camera);
                self.sensors.remove(&camera);
            }
            (2, _) | (3..=20, None) => {
                let is_decoder = self.random.flag();
                self.playout.start_reader(camera, is_decoder, now);
                self.model.start_reader(camera, is_decoder);
                self.sensors.insert(camera, Sensor::default());
            }
            (_, None) => {}
            (choice, Some(&Sensor { is_asleep, .. }))
                if choice < if is_asleep { 12 } else { 5 } =>
            {
                self.playout.set_asleep(camera, !is_asleep, now);
                self.model.set_asleep(camera, !is_asleep);
                self.sensors.get_mut(&camera).unwrap().is_asleep = !is_asleep;
            }
            (_, Some(sensor)) if sensor.is_asleep => {}
            _ => self.look(camera),
        }
    }

    fn step(&mut self) {
        let cameras = Vec::from_iter(self.model.cameras.keys().copied());
        match self.random.within(0..=199) {
            0 => {
                self.playout.flush(self.model.now);
                self.model.flush();
            }
            1..=2 => self.change_idle_picture(),
            3..=6 if self.producer.is_some() => self.stop_producer(),
            3..=10 if self.producer.is_none() => self.start_producer(),
            11..=13 if cameras.len() < 4 => self.add_camera(),
            14 => {
                for _ in 0..self.random.pick(&[40, 320]) {
                    self.feed();
                    self.check();
                }
            }
            15..=34 => self.model.now += self.random.pick(&[1, 30, 101, 300, 1000]) * MS,
            35..=79 => self.feed(),
            _ if cameras.is_empty() => self.add_camera(),
            _ => {
                let camera = self.random.pick(&cameras);
                self.use_camera(camera);
            }
        }
    }

    fn check(&mut self) {
        let now = self.model.now;
        self.model.expire();
        let deadline = self.playout.expire(now);
        self.frames.retain(|frame| frame.strong_count() > 0);

        let (waiting, drawn) = self.model.kept();
        let mut expected = &waiting | &drawn;
        expected.extend(self.model.idle);
        assert_eq!(
            BTreeSet::from_iter(self.alive().map(|it| it.index)),
            expected
        );
        assert_eq!(self.playout.is_streaming(), self.producer.is_some());
        for &camera in self.model.cameras.keys() {
            for is_decoder in [false, true] {
                let has_footage = self.playout.has_footage_for(camera, is_decoder, now);
                assert_eq!(
                    has_footage,
                    !self.model.start(camera, is_decoder).is_empty()
                );
            }
        }

        if !self.model.is_lossless {
            let fed = waiting.iter().map(|&it| &self.model.fed[it]);
            let coded = Vec::from_iter(fed.filter(|it| it.coding != Coding::Whole));
            self.note("a full queue", coded.len() as u64 == MAX_CODED);
            let memory: u64 = coded.iter().map(|it| it.memory).sum();
            assert!(waiting.len() as u64 <= MAX_CODED);
            assert!(memory <= MAX_CODED_MEMORY, "{memory}");
        }
        assert!(deadline.is_none_or(|deadline| deadline > now));
    }

    /// Everyone leaves, and the timer runs whenever it is due. Only a hold for ever keeps a frame.
    fn wind_down(&mut self) {
        if self.producer.is_some() {
            self.stop_producer();
        }
        for camera in std::mem::take(&mut self.sensors).into_keys() {
            self.playout.stop_reader(camera, self.model.now);
            self.model.stop_reader(camera);
        }
        while let Some(deadline) = self.playout.expire(self.model.now) {
            self.model.now = deadline;
        }
        let kept = self.alive().count();
        self.model.now += 1_000_000 * MS;
        self.check();
        assert_eq!(kept, self.alive().count(), "the timer has left frames");
    }
}

/// Checks many lives, among which each of the `rare` cases has to occur.
fn check_lives(is_lossless: bool, rare: &[&str]) {
    let seen = RefCell::default();
    for_all(300, |random| {
        let mut world = World {
            random,
            playout: Playout::new(is_lossless).unwrap(),
            model: Model::default(),
            frames: Vec::new(),
            producer: None,
            streams: 0,
            sensors: BTreeMap::new(),
            seen: &seen,
        };
        world.model.is_lossless = is_lossless;
        for _ in 0..1500 {
            world.step();
            world.check();
        }
        world.wind_down();
    });
    for case in [rare, &["a gap", "a missed end", "an idle picture"]].concat() {
        assert!(seen.borrow().contains(case), "no life has had {case}");
    }
}

#[test]
fn a_feed_keeps_shows_and_drops_the_frames_that_the_model_does() {
    check_lives(false, &["a failed copy", "a full queue", "a held frame"]);
}

#[test]
fn so_does_a_lossless_feed() {
    check_lives(true, &["a refused producer"]);
}

#[test]
fn without_memory_there_is_no_feed() {
    assert!(Playout::<Heap<false>>::new(false).is_none());
}
