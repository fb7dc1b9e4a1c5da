// SPDX-License-Identifier: GPL-2.0

//! Buffers that a program keeps when their camera, and then the modules, have gone.

use crate::tiny::{self, LEN, ONE_SIZE};
use rcam_tests::{
    image::{noise, number_of, Picture},
    system::{Camera, Module, Vm, CONTIGUOUS, FEED},
    v4l2::{Mapping, Queue, Video},
    Errno,
};
use std::{os::fd::AsFd, time::Duration};

/// Makes cameras, and streams on a queue with each of the three kinds of memory.
///
/// Returns what `keep` takes from each queue. By then the cameras are gone and the files closed.
fn leftovers<T>(vm: &Vm, keep: impl Fn(&Queue) -> T) -> [T; 3] {
    let scattered = Camera::new(vm, &[ONE_SIZE, FEED]);
    let contiguous = Camera::new(vm, &[ONE_SIZE, CONTIGUOUS]);
    let allocate = |node: Video| Queue::mmap(&tiny::prepare(node), 6).unwrap();
    let queues = [scattered.video(), contiguous.video(), scattered.feed()].map(allocate);

    let [readers @ .., producer] = &queues;
    producer.submit(0, &noise(0, LEN), Duration::ZERO).unwrap();
    producer.stream_on().unwrap();
    for reader in readers {
        reader.start().unwrap();
        reader.skip();
    }

    let kept = queues.each_ref().map(keep);
    drop((scattered, contiguous));
    kept
}

#[test]
fn a_mapping_outlives_its_camera_and_pins_the_driver() {
    let vm = Vm::enter();
    let mappings = leftovers(&vm, |queue| queue.map(0).unwrap().remove(0));
    for (number, mapping) in (0..).zip(&mappings) {
        mapping.write(&noise(number, LEN));
    }

    // If the pages had been freed, this camera would be the next to get them.
    tiny::check_works(&Camera::new(&vm, &tiny::COMPLETE));
    for (number, mapping) in (0..).zip(&mappings) {
        assert_eq!(number_of(&mapping.read(LEN)), Some(number));
    }

    // A mapping keeps its file open.
    assert_eq!(Module::unload(&vm, Module::SIMULATOR), Ok(()));
    for name in [Module::SIMULATOR_CORE, "rcam"] {
        assert_eq!(Module::unload(&vm, name), Err(Errno::EAGAIN), "{name}");
    }
    drop(mappings);
    Module::unload_stack(&vm);
}

#[test]
fn exported_buffers_outlive_the_drivers_and_serve_a_new_camera() {
    let vm = Vm::enter();
    let export = |queue: &Queue| [0, 1, 2, 3].map(|index| queue.export(index, 0).unwrap());
    let sets = leftovers(&vm, export);
    let map = |number: u32| Mapping::of_file(sets[number as usize][0].as_fd(), 0, LEN).unwrap();
    for number in 0..3 {
        map(number).write(&noise(number, LEN));
    }

    // The library has allocated the scattered buffers and the feed's, and has to stay for them.
    let unloaded = Module::STACK.map(|name| Module::unload(&vm, name));
    assert_eq!(
        unloaded,
        [Ok(()), Ok(()), Ok(()), Ok(()), Err(Errno::EAGAIN)]
    );

    let camera = Camera::new(&vm, &[ONE_SIZE]);
    for (number, dmabufs) in (0..).zip(&sets) {
        assert_eq!(number_of(&map(number).read(LEN)), Some(number));

        let queue = Queue::import(&tiny::prepare(camera.video()), dmabufs).unwrap();
        queue.start().unwrap();
        Picture::DEFAULT.check(&queue.fresh_frame());
    }

    // The last reference to a contiguous buffer goes when none of our code is loaded.
    let [scattered, _contiguous, fed] = sets;
    drop((camera, scattered, fed));
    Module::unload_stack(&vm);
}
