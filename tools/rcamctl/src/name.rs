// SPDX-License-Identifier: GPL-2.0

//! The names of cameras.

use std::path::{Path, PathBuf};
use std::{fmt, str::FromStr};

use anyhow::{ensure, Error, Result};
use serde::Deserialize;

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

/// A camera as a user points to it. One that is not in configfs has no name, but it has nodes.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Target {
    /// The camera with this name.
    Name(Name),
    /// The camera that has the node at this absolute path.
    Node(PathBuf),
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.starts_with('/') {
            true => Ok(Self::Node(text.into())),
            false => text.parse().map(Self::Name),
        }
    }
}

impl TryFrom<String> for Target {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => name.fmt(f),
            Self::Node(path) => path.display().fmt(f),
        }
    }
}
