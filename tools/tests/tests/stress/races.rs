// SPDX-License-Identifier: GPL-2.0

//! Taking a camera away, again and again, from processes that use all its nodes at once.
//!
//! The [`Load`] fails a test for an error that no race explains, and has to capture and feed
//! frames each time the camera is back. [`Keepsakes`] are held across each unbind.

use crate::{
    census::Census,
    effort::{self, amount, figure},
    keepsakes::Keepsakes,
    load::Load,
    tiny::{self, PARTS},
};
use rcam_tests::{
    system::{wait_for, Camera, Module, Part, Vm, ANY_SIZE, FEED, METADATA},
    Errno,
};
use std::thread;

/// Runs `cycle` under load `count` times, and kills a process of the load after every tenth.
fn race(vm: &Vm, camera: &Camera, what: &str, count: u64, mut cycle: impl FnMut(&mut Load)) {
    let mut load = Load::start(vm, camera);
    load.wait_for_frames();
    for number in 1..=count {
        load.pause();
        cycle(&mut load);
        load.wait_for_frames();
        if number % 10 == 0 {
            load.kill_one();
        }
        effort::so_far(what, number);
    }
    figure(what, count);
    figure("frames captured meanwhile", load.captured());

    drop(load);
    tiny::check_works(camera);
}

/// The kinds of a camera's buffers, each with its value for the setting `contiguous`.
const BUFFERS: [(&str, &str); 2] = [("scattered", "0"), ("contiguous", "1")];

/// Like [`race`], on a camera of its own with each kind of buffers. Nothing may be left of it.
fn race_on_new_camera(what: &str, count: u64, mut cycle: impl FnMut(&Camera, &mut Load)) {
    let vm = Vm::enter();
    let item = tiny::item(&vm);
    let census = Census::take();

    for (kind, contiguous) in BUFFERS {
        item.write("contiguous", contiguous).unwrap();
        item.write("enable", "1").unwrap();
        let camera = Camera::of(&vm, &item);
        let what = format!("{what}, {kind}");
        race(&vm, &camera, &what, count, |load| cycle(&camera, load));

        item.write("enable", "0").unwrap();
        census.check();
    }
}

#[test]
fn unbinding_each_part_in_turn() {
    let mut parts = PARTS.into_iter().cycle();

    race_on_new_camera("unbind cycles", amount(12, 450), |camera, load| {
        let part = parts.next().unwrap();
        let keepsakes = Keepsakes::take(camera);
        load.pause();
        camera.unbind(part);
        load.pause();
        keepsakes.check();
        camera.bind(part);
        tiny::restore(camera);
    });
}

#[test]
fn unbinding_and_binding_all_parts_at_once() {
    let what = "cycles of all four parts at once";

    race_on_new_camera(what, amount(2, 25), |camera, load| {
        let keepsakes = Keepsakes::take(camera);
        load.pause();
        thread::scope(|scope| {
            for part in PARTS {
                let device = camera.device(part);
                scope.spawn(move || {
                    match device.try_unbind() {
                        // The DMA engine has taken it along.
                        Err(Errno::ENODEV | Errno::ENOENT) if part == Part::Capture => {}
                        result => result.unwrap(),
                    }
                    device.probe();
                });
            }
        });
        tiny::restore(camera);
        keepsakes.check();
    });
}

#[test]
fn removing_the_camera() {
    let vm = Vm::enter();
    let mut kinds = BUFFERS.iter().cycle();
    let mut new_camera = || {
        let kind = format!("contiguous={}", kinds.next().unwrap().1);
        Some(Camera::new(&vm, &[&tiny::COMPLETE[..], &[&kind]].concat()))
    };
    let _pinned_modules = tiny::item(&vm);
    let census = Census::take();

    // Each new camera gets the lowest number.
    let mut current = new_camera();
    let camera = Camera::numbered(&vm, 0);
    race(&vm, &camera, "removal cycles", amount(3, 50), |load| {
        let keepsakes = Keepsakes::take(&camera);
        load.pause();
        current = None;
        assert!(!camera.exists());
        keepsakes.check();
        current = new_camera();
    });

    drop(current);
    census.check();
}

/// The load feeds and reads one camera, and two more come and go on its feed.
#[test]
fn sharing_the_feed() {
    let vm = Vm::enter();
    let _pinned_modules = tiny::item(&vm);
    // The census leaves the owner out: a node that is still open keeps its number after an unbind,
    // so the owner's nodes may come back under other names.
    let census = Census::take();
    let owner = Camera::new(&vm, &tiny::COMPLETE);
    let source = owner.as_source();
    let mut parts = PARTS.into_iter().cycle();

    race(&vm, &owner, "sharing cycles", amount(4, 100), |load| {
        let plain = Camera::new(&vm, &[tiny::ONE_SIZE, &source]);
        let coded = Camera::new(&vm, &[tiny::ONE_SIZE, &source, "formats=H264"]);
        let watcher = tiny::prepare(plain.video()).stream(4);
        let _starved = coded.video().stream(4);

        let part = parts.next().unwrap();
        let keepsakes = Keepsakes::take(&owner);
        load.pause();
        owner.unbind(part);
        keepsakes.check();
        // Whatever has become of the owner, this camera has a picture.
        watcher.fresh_frame();
        owner.bind(part);
        tiny::restore(&owner);
        load.wait_for_frames();

        // Both go while they stream.
        drop((plain, coded));
        vm.claim_log(&["which cannot be encoded to H264"]);
        vm.claim_log(&["callbacks suppressed"]);
    });

    drop(owner);
    census.check();
}

#[test]
fn killing_the_processes() {
    race_on_new_camera("kills", amount(2, 25), |_, load| load.kill_one());
}

/// An open file of the camera pins `rcam`, and one of the feed pins the simulator's core.
#[test]
fn unloading_and_loading_the_modules() {
    let vm = Vm::enter();
    let parameters = [FEED, ANY_SIZE, METADATA, "hold_ms=0"];
    let mut simulator = Some(Module::simulator(&vm, &parameters));
    let camera = Camera::numbered(&vm, 0);
    let mut rng = effort::rng();
    // The library is the slowest to load, and has no state of its own.
    let mut with_library = (0..).map(|number| number % 10 == 0);

    race(&vm, &camera, "module reloads", amount(2, 200), |load| {
        let mut order = vec![Module::SIMULATOR, "rcam"];
        rng.shuffle(&mut order);
        order.push(Module::SIMULATOR_CORE);
        if with_library.next().unwrap() {
            order.extend(["rust_media_sim", "rust_media"]);
        }
        load.slowly(|| {
            for name in order {
                unload_when_idle(&vm, name);
            }
            assert!(!camera.exists());

            drop(simulator.take());
            simulator = Some(Module::simulator(&vm, &parameters));
        });
    });
}

/// Tries to unload a module until it meets a moment at which the load has no use for it.
fn unload_when_idle(vm: &Vm, name: &str) {
    wait_for("a module to be idle", || match Module::unload(vm, name) {
        Err(Errno::EAGAIN) => None,
        result => Some(result),
    })
    .unwrap();
}
