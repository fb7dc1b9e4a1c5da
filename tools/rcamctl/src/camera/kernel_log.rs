// SPDX-License-Identifier: GPL-2.0

//! The kernel's log, which is where the simulator says why it refuses a setting.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::iter;
use std::os::unix::fs::OpenOptionsExt;

/// What comes before a message of the module that checks the settings.
const PREFIX: &str = ";rcam_sim_core: ";

/// The messages that are logged from some moment on.
pub(super) struct KernelLog(File);

impl KernelLog {
    /// Starts to watch the log, if the user may read it.
    pub(super) fn watch() -> Option<Self> {
        let mut options = File::options();
        options.read(true).custom_flags(nix::libc::O_NONBLOCK);
        let mut log = options.open("/dev/kmsg").ok()?;
        log.seek(SeekFrom::End(0)).ok()?;
        Some(Self(log))
    }

    /// Returns the first thing that the simulator has said since.
    pub(super) fn complaint(mut self) -> Option<String> {
        // Each read gives one record: see `Documentation/ABI/testing/dev-kmsg`.
        let mut record = [0; 8192];
        let mut records = iter::from_fn(|| {
            let len = self.0.read(&mut record).ok().filter(|&len| len > 0)?;
            Some(String::from_utf8_lossy(&record[..len]).into_owned())
        });
        records.find_map(|record| Some(record.lines().next()?.split_once(PREFIX)?.1.into()))
    }
}
