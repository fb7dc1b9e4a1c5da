// SPDX-License-Identifier: GPL-2.0

//! getUserMedia, in browsers that have no screen.

use super::page::Page;
use crate::{
    background::{command, Background},
    footage::{check_frames, Webcam},
};
use rcam_tests::system::{Scratch, Vm};
use std::{fs, path::Path, process::Command};

const FIREFOX_PREFERENCES: &str = r#"
// This grants the permission.
user_pref("media.navigator.permission.disabled", true);
// The rest saves time.
user_pref("browser.aboutwelcome.enabled", false);
user_pref("browser.newtab.preload", false);
user_pref("datareporting.policy.dataSubmissionEnabled", false);
user_pref("dom.ipc.processPrelaunch.enabled", false);
"#;

/// Opens the page in the browser that `browser` sets up in an empty profile.
fn check_browser(browser: impl FnOnce(&Path) -> Command) {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let _webcam = Webcam::start(&vm, &scratch);
    let page = Page::serve(&vm);

    let profile = scratch.join("profile");
    fs::create_dir(&profile).unwrap();
    let mut browser = Background::start(&scratch, browser(&profile).arg(&page.url));

    let cameras = browser.wait_for("the list of cameras", || page.posted("/cameras"));
    // The feed must not pass for a second camera.
    assert_eq!(String::from_utf8_lossy(&cameras), "rcam simulated camera");
    check_frames(|| {
        let rgba = browser.wait_for("a frame", || page.posted("/frame"));
        let rgb = rgba.chunks(4).flat_map(|pixel| &pixel[..3]);
        rgb.copied().collect()
    });
}

#[test]
fn chromium_reads_the_footage() {
    check_browser(|profile| {
        // The guest has only root, as whom Chromium will not start with its sandbox. By default it
        // gives a child process 15 seconds to start, which is too few under emulation. The fake UI
        // grants the permission, and unlike automatic acceptance it reveals the cameras' names.
        command(&format!(
            "chromium --headless --no-sandbox --use-fake-ui-for-media-stream \
             --ipc-connection-timeout=600 --disable-gpu --no-first-run --enable-logging=stderr \
             --disable-background-networking --disable-component-update --disable-sync \
             --user-data-dir={}",
            profile.display()
        ))
    });
}

#[test]
fn firefox_reads_the_footage() {
    check_browser(|profile| {
        fs::write(profile.join("user.js"), FIREFOX_PREFERENCES).unwrap();
        command(&format!(
            "firefox-esr --headless --no-remote --profile {}",
            profile.display()
        ))
    });
}
