// SPDX-License-Identifier: GPL-2.0

//! The modes that a following camera has apart from its producer's.
//!
//! Its node mixes the two, and configfs cannot show a table that is longer than a page. So rcamctl
//! keeps a copy of such a table.

use std::fs::{self, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::state::{self, STATE};
use super::{attributes, Camera, CONFIGFS};
use crate::profile::Modes;
use crate::report::Explain;

/// What is known of a camera's table of modes.
pub enum OwnModes {
    /// The table, or `None` if the attribute `modes` is at its default.
    Known(Option<Modes>),
    /// The table is too long for configfs, and rcamctl has not written it.
    Unknown,
}

impl Camera {
    pub fn own_modes(&self) -> Result<OwnModes> {
        let table = match self.has_long_table() {
            true => (self.path_of_copy()).and_then(|path| fs::read_to_string(path).ok()),
            false => Some(self.attribute("modes")?),
        };
        Ok(match table.as_deref() {
            None => OwnModes::Unknown,
            Some("default") => OwnModes::Known(None),
            Some(table) => OwnModes::Known(Some(attributes::parse_modes(table)?)),
        })
    }

    /// Keeps a copy of the `modes` of an enabled camera, if configfs cannot show them.
    pub(super) fn keep_own_modes(&self, modes: &Modes) -> Result<()> {
        let Some(path) = self.path_of_copy().filter(|_| self.has_long_table()) else {
            return Ok(());
        };
        let table = Vec::from_iter(attributes::mode_lines(modes)).join("\n");
        let kept = (state::make().and_then(|()| fs::write(&path, table)))
            .and_then(|()| fs::set_permissions(&path, Permissions::from_mode(0o644)));
        let what = format!("cannot write {}", path.display());
        kept.explain(what, "check that /run is writable")
    }

    fn has_long_table(&self) -> bool {
        let table = fs::read(self.name.within(CONFIGFS).join("modes"));
        table.is_err_and(|error| error.kind() == ErrorKind::FileTooLarge)
    }

    /// A table can change only while its camera is disabled, and the camera then gets a new serial
    /// number. So no camera finds an outdated copy.
    pub(super) fn path_of_copy(&self) -> Option<PathBuf> {
        Some(Path::new(STATE).join(format!("modes.{}", self.devices()?.serial()?)))
    }
}
