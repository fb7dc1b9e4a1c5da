// SPDX-License-Identifier: GPL-2.0

//! Which lines of ffmpeg's log tell of damage.
//!
//! ffmpeg conceals or skips what it cannot read, and then exits with 0. Only its log says so.

/// The value of `-v` that gives the lines which [`damage_in`] reads.
pub(super) const LOG_LEVEL: &str = "level+warning";

/// Parts of errors that leave every picture right.
const HARMLESS: &[&str] = &[
    // Metadata, which many cameras write in a way of their own.
    "APP fields",
    "EXIF",
    "SEI type",
    "chapter track",
    // H.264 that has been trimmed at an open GOP names references from before the cut.
    "mmco: unref short failure",
    // Sound, of which ffmpeg decodes the start although nothing uses it.
    "[aac @",
    "[ac3 @",
    "[mp2 @",
    "[mp3float @",
];

/// Returns whether `line` is about bytes after the end of a PNG, as are then all that follow it.
pub(super) fn begins_trailer(line: &str) -> bool {
    line.contains("Invalid PNG signature")
}

/// Returns the message of a line such as `[h264 @ 0x1234] [error] no frame!`, if it is about damage.
pub(super) fn damage_in(line: &str) -> Option<&str> {
    let at_level = |level: &str| Some(line.split_once(level)?.1.trim());
    let error = ["[error]", "[fatal]", "[panic]"]
        .into_iter()
        .find_map(at_level);
    let message = error.or(at_level("[warning]").filter(|it| it.contains("corrupt")))?;
    let is_harmless = HARMLESS.iter().any(|part| line.contains(part));
    (!is_harmless && !message.is_empty()).then_some(message)
}
