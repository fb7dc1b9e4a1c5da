// SPDX-License-Identifier: GPL-2.0

//! The names of cameras.

use std::path::{Path, PathBuf};
use std::{fmt, str::FromStr};

use anyhow::{ensure, Error, Result};

const MAX_BYTES: usize = 128;

/// The name of a camera: any text that is one visible entry of a directory.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(String);

impl Name {
    /// Returns the path of the entry with this name in `directory`.
    pub fn within(&self, directory: impl AsRef<Path>) -> PathBuf {
        directory.as_ref().join(&self.0)
    }
}

impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        ensure!(
            (1..=MAX_BYTES).contains(&text.len())
                && !text.starts_with('.')
                && !text.contains(|letter: char| letter == '/' || letter.is_control()),
            "{text:?} cannot name a camera; use 1 to {MAX_BYTES} bytes with no slash, \
             no control character and no dot at the start"
        );
        Ok(Self(text.into()))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
