// SPDX-License-Identifier: GPL-2.0

//! A bitmap font with just the characters of the caption.

/// The number of columns in a glyph.
pub(crate) const WIDTH: u32 = 5;

/// The number of rows in a glyph.
pub(crate) const HEIGHT: u32 = 7;

/// Returns one row of a glyph, with its leftmost dot in the highest bit.
///
/// Unknown characters, and rows below the glyph, are blank.
#[rustfmt::skip]
pub(crate) fn dots(character: u8, row: u32) -> u8 {
    let glyph: &[u8; HEIGHT as usize] = match character {
        b'0' => &[0b01110, 0b10001, 0b10001, 0b10001, 0b10001, 0b10001, 0b01110],
        b'1' => &[0b00100, 0b01100, 0b10100, 0b00100, 0b00100, 0b00100, 0b11111],
        b'2' => &[0b01110, 0b10001, 0b00001, 0b00110, 0b01000, 0b10000, 0b11111],
        b'3' => &[0b11110, 0b00001, 0b00001, 0b01110, 0b00001, 0b00001, 0b11110],
        b'4' => &[0b00010, 0b10010, 0b10010, 0b10010, 0b11111, 0b00010, 0b00010],
        b'5' => &[0b11111, 0b10000, 0b10000, 0b11110, 0b00001, 0b00001, 0b11110],
        b'6' => &[0b01110, 0b10000, 0b10000, 0b11110, 0b10001, 0b10001, 0b01110],
        b'7' => &[0b11111, 0b00001, 0b00010, 0b00010, 0b00100, 0b00100, 0b00100],
        b'8' => &[0b01110, 0b10001, 0b10001, 0b01110, 0b10001, 0b10001, 0b01110],
        b'9' => &[0b01110, 0b10001, 0b10001, 0b01111, 0b00001, 0b00001, 0b01110],
        b':' => &[0b00000, 0b00000, 0b00100, 0b00000, 0b00000, 0b00100, 0b00000],
        b'.' => &[0b00000, 0b00000, 0b00000, 0b00000, 0b00000, 0b00000, 0b00100],
        b'a' => &[0b00000, 0b00000, 0b01111, 0b10001, 0b10001, 0b10011, 0b01101],
        b'e' => &[0b00000, 0b00000, 0b01110, 0b10001, 0b11111, 0b10000, 0b01111],
        b'f' => &[0b00111, 0b01000, 0b11110, 0b01000, 0b01000, 0b01000, 0b01000],
        b'm' => &[0b00000, 0b00000, 0b11110, 0b10101, 0b10101, 0b10101, 0b10101],
        b'r' => &[0b00000, 0b00000, 0b10111, 0b11000, 0b10000, 0b10000, 0b10000],
        _ => return 0,
    };

    glyph.get(row as usize).map_or(0, |dots| dots << 3)
}
