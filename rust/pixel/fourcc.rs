// SPDX-License-Identifier: GPL-2.0

//! Four-character codes.

use core::fmt::{self, Write};

/// The name of a pixel format in memory: a `V4L2_PIX_FMT_*` value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fourcc(pub u32);

impl Fourcc {
    /// Returns the code that is spelled `name`.
    pub const fn new(name: &[u8; 4]) -> Self {
        Self(u32::from_le_bytes(*name))
    }
}

/// Writes the characters less any padding, with a dot for each that is not printable, so that a
/// code from user space is safe to log.
impl fmt::Display for Fourcc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.0.to_le_bytes();
        let mut name = bytes.as_slice();
        while let [rest @ .., b' '] = name {
            name = rest;
        }
        name.iter().try_for_each(|&byte| {
            f.write_char(match byte {
                b' '..=b'~' => char::from(byte),
                _ => '.',
            })
        })
    }
}

impl fmt::Debug for Fourcc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({:#010x})", self.0)
    }
}
