// SPDX-License-Identifier: GPL-2.0

//! The series of Linux that rcam supports.

/// Those in `tools/env/series`, the newest first.
pub fn supported() -> impl Iterator<Item = &'static str> {
    include_str!("../../env/series")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}
