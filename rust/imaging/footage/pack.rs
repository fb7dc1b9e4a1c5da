// SPDX-License-Identifier: GPL-2.0

//! From a row of 8-bit samples for each component to a row of a colour plane.

use crate::{
    color::COMPONENTS,
    packing::{Channel, Depth, Pack, Packing},
    scratch::{load, store},
};

type Components<'a> = [&'a [u8]; COMPONENTS];

/// Returns a row of a plane: `packed`, which must have its length, or one of `components` as it is.
#[inline(never)] // Gives the loops all registers.
pub(super) fn pack<'a>(
    packing: &Packing,
    components: &Components<'a>,
    odd_row: bool,
    packed: &'a mut [u8],
) -> &'a [u8] {
    use Channel::{A, Y};

    let of = |channel| select(components, channel);
    let [white, ..] = packing.full_scale();

    match *packing {
        Packing::Luma(Depth::Byte) => return of(Y),
        Packing::Luma(depth @ (Depth::Mipi10 | Depth::Mipi12)) => {
            bayer(of(Y), of(Y), depth, white, packed);
        }
        Packing::Luma(Depth::Word(_)) => {
            for (word, &level) in packed.chunks_exact_mut(2).zip(of(Y)) {
                store(word, stretch(level, white).to_le_bytes());
            }
        }
        Packing::Chroma(&[first, second], _) => {
            let pairs = of(first).iter().zip(of(second));
            for (group, (&a, &b)) in packed.chunks_exact_mut(2).zip(pairs) {
                store(group, [a, b]);
            }
        }
        Packing::Chroma(channels, _) => return channels.first().map_or(&[], |&only| of(only)),
        Packing::Yuv422([Y, a, _, b]) => {
            yuv422([of(Y), of(a), of(b)], packed, |[y0, y1], a, b| {
                [y0, a, y1, b]
            });
        }
        Packing::Yuv422([a, _, b, _]) => {
            yuv422([of(Y), of(a), of(b)], packed, |[y0, y1], a, b| {
                [a, y0, b, y1]
            });
        }
        Packing::Rgb(&[A, a, b, c]) => {
            pixels([of(a), of(b), of(c)], packed, |a, b, c| [u8::MAX, a, b, c]);
        }
        Packing::Rgb(&[a, b, c, _]) => {
            pixels([of(a), of(b), of(c)], packed, |a, b, c| [a, b, c, u8::MAX]);
        }
        Packing::Rgb(&[a, b, c]) | Packing::Yuv444([a, b, c]) => {
            pixels([of(a), of(b), of(c)], packed, |a, b, c| [a, b, c])
        }
        // Only footage has the last three.
        Packing::Rgb(_) | Packing::Rgb555Le | Packing::Rgb555Be | Packing::Luma16Be => {
            packed.fill(0)
        }
        Packing::Rgb565Le => pixels(*components, packed, |r, g, b| rgb565(r, g, b).to_le_bytes()),
        Packing::Rgb565Be => pixels(*components, packed, |r, g, b| rgb565(r, g, b).to_be_bytes()),
        Packing::Bayer([upper, lower], depth) => {
            let [even, odd] = if odd_row { lower } else { upper };
            bayer(of(even), of(odd), depth, white, packed);
        }
    }
    packed
}

fn select<'a>(&[first, second, third]: &Components<'a>, channel: Channel) -> &'a [u8] {
    match channel {
        Channel::Y | Channel::R => first,
        Channel::Cb | Channel::G => second,
        Channel::Cr | Channel::B => third,
        Channel::A => &[],
    }
}

/// Packs groups of one pixel.
fn pixels<const N: usize>(
    [first, second, third]: Components<'_>,
    packed: &mut [u8],
    group: impl Fn(u8, u8, u8) -> [u8; N],
) {
    let samples = first.iter().zip(second).zip(third);

    for (bytes, ((&a, &b), &c)) in packed.chunks_exact_mut(N).zip(samples) {
        store(bytes, group(a, b, c));
    }
}

/// Packs groups of two pixels with their shared chroma.
fn yuv422(
    [luma, first, second]: Components<'_>,
    packed: &mut [u8],
    group: impl Fn([u8; 2], u8, u8) -> [u8; 4],
) {
    let samples = luma.chunks_exact(2).zip(first).zip(second);

    for (bytes, ((pair, &a), &b)) in packed.chunks_exact_mut(4).zip(samples) {
        store(bytes, group(load(pair), a, b));
    }
}

/// Packs the even columns of `even` and the odd ones of `odd`.
fn bayer(even: &[u8], odd: &[u8], depth: Depth, white: u16, packed: &mut [u8]) {
    let deep = |level| stretch(level, white);

    match depth {
        Depth::Byte => mosaic(even, odd, packed, |[a, _], [_, b]| [a, b]),
        Depth::Word(_) => mosaic(even, odd, packed, |[a, _], [_, b]| {
            (u32::from(deep(a)) | (u32::from(deep(b)) << 16)).to_le_bytes()
        }),
        Depth::Mipi10 => mosaic(even, odd, packed, |[a, _, c, _], [_, b, _, d]| {
            let [a, b, c, d] = [deep(a), deep(b), deep(c), deep(d)];
            let low = (a & 3) | ((b & 3) << 2) | ((c & 3) << 4) | ((d & 3) << 6);
            let high = |sample: u16| (sample >> 2) as u8;
            [high(a), high(b), high(c), high(d), low as u8]
        }),
        Depth::Mipi12 => mosaic(even, odd, packed, |[a, _], [_, b]| {
            let [a, b] = [deep(a), deep(b)];
            [a >> 4, b >> 4, (a & 15) | ((b & 15) << 4)].map(|byte| byte as u8)
        }),
    }
}

/// Packs groups of `PIXELS` pixels from two components.
fn mosaic<const PIXELS: usize, const N: usize>(
    even: &[u8],
    odd: &[u8],
    packed: &mut [u8],
    group: impl Fn([u8; PIXELS], [u8; PIXELS]) -> [u8; N],
) {
    let samples = even.chunks_exact(PIXELS).zip(odd.chunks_exact(PIXELS));

    for (bytes, (even, odd)) in packed.chunks_exact_mut(N).zip(samples) {
        store(bytes, group(load(even), load(odd)));
    }
}

fn rgb565(r: u8, g: u8, b: u8) -> u16 {
    (stretch(r, 0x1f) << 11) | (stretch(g, 0x3f) << 5) | stretch(b, 0x1f)
}

/// Returns the sample nearest to `level`, if 255 becomes `white`.
fn stretch(level: u8, white: u16) -> u16 {
    let product = u32::from(level).wrapping_mul(white.into());

    (product.wrapping_add(127) / 255) as u16
}
