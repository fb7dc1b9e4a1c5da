// SPDX-License-Identifier: GPL-2.0

//! The variants of Y'CbCr.

/// The weights that turn R'G'B' into Y'CbCr.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// ITU-R BT.601.
    Bt601,
    /// ITU-R BT.709.
    Bt709,
    /// ITU-R BT.2020, with non-constant luminance.
    Bt2020,
}

/// The values that Y'CbCr samples use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// 16 to 235 for luma, 16 to 240 for chroma.
    Limited,
    /// 0 to 255.
    Full,
}
