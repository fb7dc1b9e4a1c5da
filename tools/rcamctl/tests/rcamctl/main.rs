// SPDX-License-Identifier: GPL-2.0

//! The tests of rcamctl that need no kernel. The others are in `tools/tests`.
//!
//! The property tests draw their cases from a fixed seed. Set `RCAM_SEED` to try another.

mod command_line;
mod footage;
mod long_pastes;
mod mangle;
mod paste;
mod paste_properties;
mod profile;
mod random;

use rcamctl::{profile::Profile, report::Warnings, source};

/// Listings of made-up cameras: in today's form, in that of older releases, and from `--all`.
const PRESENT: &str = include_str!("../listings/present.txt");
const FORMER: &str = include_str!("../listings/former.txt");
const ALL: &str = include_str!("../listings/all.txt");

/// Reads the contents of a file as `--from` does. The error is the message.
fn try_read(bytes: impl AsRef<[u8]>) -> Result<(Profile, Vec<String>), String> {
    let mut warnings = Warnings::default();
    match source::decode(bytes.as_ref()).and_then(|text| source::parse(&text, &mut warnings)) {
        Ok(profile) => Ok((profile, Vec::from_iter(warnings.0))),
        Err(error) => Err(format!("{error:#}")),
    }
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> (Profile, Vec<String>) {
    try_read(bytes).unwrap()
}
