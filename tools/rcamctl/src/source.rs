// SPDX-License-Identifier: GPL-2.0

//! What `--from` names: a live device, a profile or a paste.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{self, Path};

use anyhow::{bail, ensure, Context, Result};

use crate::listing::Listing;
use crate::profile::Profile;
use crate::report::{Explain, Warnings};

/// The major number of V4L2's device nodes.
const VIDEO_MAJOR: u64 = 81;

/// This is several times the longest listing, and stops a video that is given by mistake.
const MAX_BYTES: u64 = 4 << 20;

/// Returns the profile that the file or device at `path` describes. `-` is standard input.
pub fn read(path: &Path, warnings: &mut Warnings) -> Result<Profile> {
    let is_stdin = path == Path::new("-");
    let read = if is_stdin {
        text_of(io::stdin()).and_then(|text| parse(&text, warnings))
    } else if is_video_node(path) {
        Listing::of_device(path, warnings).and_then(|listing| listing.imitate(warnings))
    } else if path.extension().is_some_and(|it| it == "toml") {
        text_at(path).and_then(|text| text.parse())
    } else {
        text_at(path).and_then(|text| parse(&text, warnings))
    };
    let mut profile = read.with_context(|| match is_stdin {
        true => "standard input".into(),
        false => path.display().to_string(),
    })?;

    // A relative path starts at the profile's directory.
    if let Some(image) = &mut profile.idle {
        let beside = path.parent().unwrap_or(path).join(&image);
        *image = path::absolute(&beside).unwrap_or(beside);
    }
    Ok(profile)
}

/// Returns the profile that `text` describes, be it TOML or a paste.
pub fn parse(text: &str, warnings: &mut Warnings) -> Result<Profile> {
    let is_toml = |line: &str| {
        let key = line.split_once('=').map(|(key, _)| key.trim());
        matches!(key, Some("version" | "preset" | "card"))
            || matches!(line.trim(), "[[modes]]" | "[controls]")
    };
    match text.lines().any(is_toml) {
        true => text.parse(),
        false => Listing::of_paste(text, warnings)?.imitate(warnings),
    }
}

fn is_video_node(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|node| {
        node.file_type().is_char_device() && nix::sys::stat::major(node.rdev()) == VIDEO_MAJOR
    })
}

fn text_at(path: &Path) -> Result<String> {
    text_of(File::open(path).explain("cannot open it", "check the path")?)
}

fn text_of(reader: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    let read = reader.take(MAX_BYTES).read_to_end(&mut bytes);
    ensure!(
        (read.explain("cannot read it", "name a file or a video node")? as u64) < MAX_BYTES,
        "it is too long for a listing or a profile; to show a video, use `rcamctl play`"
    );
    decode(&bytes)
}

/// Decodes UTF-8, or what a byte order mark says, as in the UTF-16 that Windows saves.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (text, encoding, has_errors) = encoding_rs::UTF_8.decode(bytes);
    // No text has a null character, and UTF-16 without its mark is full of them.
    let is_bad = |letter| letter == '\0' || (has_errors && letter == char::REPLACEMENT_CHARACTER);
    if let Some(index) = text.lines().position(|line| line.contains(is_bad)) {
        let (line, encoding) = (index + 1, encoding.name());
        bail!("line {line} is not text in {encoding}; save the file as UTF-8");
    }
    Ok(text.into())
}
