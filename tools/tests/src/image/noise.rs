// SPDX-License-Identifier: GPL-2.0

//! Footage that shows a lost, a repeated or a torn frame.

/// Bytes that begin with `number`, and that differ from those of another number all through.
pub fn noise(number: u32, len: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(len + 4);
    let mut state = number;
    while bytes.len() < len {
        bytes.extend(state.to_le_bytes());
        state = (state ^ (state >> 15)).wrapping_mul(0x2c1b_3c6d) ^ 0x9e37_79b9;
    }
    bytes.truncate(len);
    bytes
}

/// The number of `bytes`, if they are [`noise`] from end to end.
pub fn number_of(bytes: &[u8]) -> Option<u32> {
    let number = u32::from_le_bytes(*bytes.first_chunk()?);
    (bytes == noise(number, bytes.len())).then_some(number)
}
