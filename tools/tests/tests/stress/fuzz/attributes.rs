// SPDX-License-Identifier: GPL-2.0

//! Fuzzes the attributes in configfs, and then the cameras that come of them.

use super::{
    check_fresh_camera, program,
    runner::{Bench, Runner},
    vocabulary,
};
use crate::effort;
use fastrand::Rng;
use rcam_tests::{
    system::{Camera, Item, Vm},
    Errno,
};
use std::{
    collections::BTreeSet,
    fs::{self, File},
};

const NAME: &str = "fuzz";
const WRITES_PER_DIRECTORY: u64 = 40;

/// The attributes that can be written, but for `enable`, with their values.
fn settings(item: &Item) -> Vec<(String, String)> {
    let entries = fs::read_dir(format!("/sys/kernel/config/rcam_sim/{NAME}")).unwrap();
    let mut settings: Vec<_> = entries
        .map(Result::unwrap)
        .filter(|entry| File::options().write(true).open(entry.path()).is_ok())
        .map(|entry| entry.file_name().into_string().unwrap())
        .filter(|name| name != "enable")
        .map(|name| (name.clone(), item.read(&name)))
        .collect();
    settings.sort();
    settings
}

/// Writes to an attribute of a camera that is not enabled. Returns whether the text was taken.
fn write(vm: &Vm, item: &Item, attribute: &str, text: &[u8]) -> bool {
    let what = format!("{attribute} = \"{}\"", text.escape_ascii());
    let before = item.read(attribute);
    let result = item.write(attribute, text);
    let after = item.read(attribute);

    if result.is_ok() {
        // What an attribute shows is a way to set it.
        assert_eq!(item.write(attribute, &after), Ok(()), "{what}: {after:?}");
        assert_eq!(item.read(attribute), after, "{what}");
    } else {
        assert_eq!((result, after), (Err(Errno::EINVAL), before), "{what}");
        vm.expect_log(&[&format!("rcam_sim_core: {attribute} must be ")]);
        vm.claim_log(&[&format!("rcam_sim_core: {attribute}: line ")]);
    }
    result.is_ok()
}

/// Enables a camera. While its settings contradict each other, they go back to the defaults.
fn enable(vm: &Vm, item: &Item, defaults: &[(String, String)], rng: &mut Rng) {
    let mut left: Vec<_> = defaults.iter().collect();
    rng.shuffle(&mut left);
    while let Err(error) = item.write("enable", "1") {
        assert_eq!((error, &*item.read("enable")), (Errno::EINVAL, "0\n"));
        vm.expect_log(&["rcam_sim_core: "]);
        assert!(!left.is_empty(), "the defaults are refused");
        for (attribute, default) in left.split_off(left.len().saturating_sub(3)) {
            item.write(attribute, default).unwrap();
        }
    }
}

#[test]
fn no_text_in_configfs_harms_a_camera() {
    let directories = effort::amount(5, 200);
    let mut rng = effort::rng();
    let mut bench = Bench::new(&mut rng);
    let mut defaults = Vec::new();
    let mut outcomes = BTreeSet::new();
    let mut writes = 0;

    for round in 0..directories + 30 {
        // Each attribute has to take a text and to refuse one, which may need a few more rounds.
        if round >= directories && outcomes.len() == 2 * defaults.len() {
            break;
        }
        let vm = Vm::enter();
        let item = Item::named(&vm, NAME);
        if defaults.is_empty() {
            defaults = settings(&item);
        }

        let in_turn = defaults.iter().cycle().skip(writes as usize);
        for (attribute, default) in in_turn.take(WRITES_PER_DIRECTORY as usize) {
            let text = vocabulary::text(attribute, default, &mut rng);
            outcomes.insert((attribute.clone(), write(&vm, &item, attribute, &text)));
        }
        writes += WRITES_PER_DIRECTORY;

        enable(&vm, &item, &defaults, &mut rng);
        let chosen = settings(&item);
        bench.trace.remark(&format!("camera {round}: {chosen:?}"));
        let (attribute, value) = rng.choice(&chosen).unwrap();
        assert_eq!(item.write(attribute, value), Err(Errno::EBUSY));

        let camera = Camera::of(&vm, &item);
        let slow_dma = item.read("dma_quirk") == "slow-to-stop\n";
        Runner::new(&vm, &mut bench, &camera, slow_dma, false)
            .following(item.read("follow_producer") == "1\n")
            .run(&program::generate(&mut rng));
        if rng.bool() {
            item.write("enable", "0").unwrap();
        }
        drop(item);
        assert!(!camera.exists());
    }

    effort::figure("fuzzed writes to configfs", writes);
    bench.trace.next_program();
    assert_eq!(outcomes.len(), 2 * defaults.len(), "{outcomes:?}");
    check_fresh_camera();
}
