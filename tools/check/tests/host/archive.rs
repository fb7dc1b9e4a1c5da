// SPDX-License-Identifier: GPL-2.0

//! Which series `tools/env/kernel` takes, from an archive of empty packages and into its own cache.

use std::fs;
use std::process::Command;

use rcam_machine::series;
use tempfile::{tempdir_in, TempDir};

use crate::{checkout, expect_status, text};

/// Makes `/tmp/archive` a mirror whose backports have the kernels of the series in its arguments.
const PUBLISH: &str = r#"
    cd /tmp/archive
    rm -rf dists
    mkdir -p dists/trixie{,-backports}/main/binary-amd64 /tmp/package/DEBIAN
    touch dists/trixie{,-backports}/main/binary-amd64/Packages
    for series; do
        for name in linux-source-$series linux-{binary,modules,headers}-$series.1+deb13-amd64; do
            printf '%s\n' "Package: $name" "Version: $series.1-1" 'Architecture: amd64' \
                'Maintainer: nobody' 'Description: nothing' >/tmp/package/DEBIAN/control
            dpkg-deb --root-owner-group --build /tmp/package $name.deb >/dev/null
            cat /tmp/package/DEBIAN/control
            printf '%s\n' "Filename: $name.deb" "Size: $(stat -c %s $name.deb)" \
                "SHA256: $(sha256sum <$name.deb | cut -c -64)" ''
        done
    done >dists/trixie-backports/main/binary-amd64/Packages
"#;

const SET_UP_FAILED: i32 = 125;

struct Site {
    archive: TempDir,
    cache: TempDir,
}

impl Site {
    /// An empty cache, and an archive with the kernels of `series`.
    fn with(series: &[&str]) -> Self {
        // The set-up asks for more room than many a /tmp has.
        let directory = || tempdir_in(checkout().root().join("build")).unwrap();
        let site = Self {
            archive: directory(),
            cache: directory(),
        };
        expect_status(
            0,
            site.enter()
                .args(["bash", "-ec", PUBLISH, "bash"])
                .args(series),
        );
        site
    }

    fn lose_the_archive(&self) {
        fs::remove_dir_all(self.archive.path().join("dists")).unwrap();
    }

    fn enter(&self) -> Command {
        let mut command = checkout().enter();
        command.env("MIRROR", "[trusted=yes] copy:/tmp/archive");
        for (directory, path) in [
            (&self.archive, "/tmp/archive"),
            (&self.cache, "/opt/rcam/cache"),
        ] {
            command.arg("--bind").arg(directory.path()).arg(path);
        }
        command
    }

    /// Asks for the series `wanted`, or for the default if that is empty. Returns the series that
    /// was set up, and the messages.
    #[track_caller]
    fn ask(&self, wanted: &str, status: i32) -> (String, String) {
        let mut command = self.enter();
        command.env("RCAM_SERIES", wanted);
        let output = expect_status(status, command.args(["tools/env/kernel", "series"]));
        (text(&output.stdout).trim_end().into(), text(&output.stderr))
    }
}

fn newest_and_oldest() -> [&'static str; 2] {
    [series::supported().next(), series::supported().last()].map(Option::unwrap)
}

#[test]
fn the_default_is_the_newest_that_is_supported() {
    let [newest, oldest] = newest_and_oldest();
    let site = Site::with(&["99.0", newest, oldest]);
    // A series that was asked for does not become the default.
    assert_eq!(site.ask(oldest, 0).0, oldest);
    assert_eq!(site.ask("", 0).0, newest);

    site.lose_the_archive();
    assert_eq!(site.ask("", 0), (newest.into(), String::new()));
    assert_eq!(site.ask(oldest, 0), (oldest.into(), String::new()));
}

#[test]
fn an_older_series_stands_in_for_one_that_is_gone() {
    let [newest, oldest] = newest_and_oldest();
    let site = Site::with(&[oldest]);
    assert_eq!(site.ask("", 0).0, oldest);

    let (_, messages) = site.ask(newest, SET_UP_FAILED);
    let cause = format!("has no Linux {newest} ");
    assert!(messages.contains(&cause), "{messages}");

    site.lose_the_archive();
    assert_eq!(site.ask("", 0), (oldest.into(), String::new()));
}

#[test]
fn any_cached_series_will_do_without_an_archive() {
    let [newest, oldest] = newest_and_oldest();
    let site = Site::with(&[newest, oldest]);
    site.ask(oldest, 0);

    site.lose_the_archive();
    let (series, messages) = site.ask("", 0);
    assert_eq!(series, oldest);
    assert!(messages.contains("cannot be reached"), "{messages}");
}

#[test]
fn an_unsupported_series_is_never_taken() {
    let site = Site::with(&["99.0"]);
    for (wanted, cause) in [
        ("", "has no Linux "),
        ("99.0", "is not in tools/env/series"),
    ] {
        let (_, messages) = site.ask(wanted, SET_UP_FAILED);
        assert!(messages.contains(cause), "{messages}");
    }
}
