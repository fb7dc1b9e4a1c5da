// SPDX-License-Identifier: GPL-2.0

//! What a test and its `rcam-load` processes share: files in one directory.

/// The file that grows by a byte for each good frame that is captured.
pub const CAPTURED: &str = "captured";
/// The file that grows by a byte for each frame that is fed.
pub const FED: &str = "fed";
/// The file that makes the load pause for longer, while it exists.
pub const SLOW: &str = "slow";
