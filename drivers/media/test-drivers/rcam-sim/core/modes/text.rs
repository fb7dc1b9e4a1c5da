// SPDX-License-Identifier: GPL-2.0

//! A table of modes as text: lines of formats, sizes and rates.

use super::table::{code_for, rates, Mode, ModeTable, Rates, NANOS};
use crate::{
    lines::{self, Line},
    sizes::{self, SMALLEST_WINDOW},
};
use kernel::{
    alloc::flags::GFP_KERNEL_ACCOUNT,
    fmt::{self, Write},
    prelude::*,
};
use media::pixel::{Format, Interval, SizeRange, FORMATS, MAX_SIZE};

const MAX_SIZES: usize = 64;
const MAX_RATES: usize = 16;

/// The modes of `preset=webcam`. Those of YUYV stay within the 24 MB/s of USB 2.
pub(crate) const WEBCAM: &str = "\
    YUYV MJPG 640x480 160x120 320x180 320x240 352x288 640x360 30 25 24 20 15 10 7.5 5
    YUYV 800x600 24 20 15 10 7.5 5
    YUYV 960x540 20 15 10 7.5 5
    YUYV 1280x720 10 7.5 5
    YUYV 1920x1080 5
    MJPG 800x600 960x540 1280x720 1920x1080 30 25 24 20 15 10 7.5 5";

/// The modes of a camera that follows its producer, and has no others named.
pub(crate) const BESIDE_PRODUCER: &str =
    "YUYV YU12 NV12 RGB3 BGR3 MJPG 640x480 320x240 640x360 1280x720 1920x1080 30 25 20 15 10 5";

impl ModeTable {
    /// Returns the modes of `self` followed by those of `text`, or logs where `text` is wrong.
    pub(crate) fn extended(&self, text: &str) -> Result<Self> {
        let mut table = Self::default();
        for row in &self.rows {
            let modes = table.modes_mut(row.code, row.format)?;
            modes.extend_from_slice(&row.modes, GFP_KERNEL_ACCOUNT)?;
        }
        lines::of("modes", text).try_for_each(|line| table.add(line))?;
        (!table.rows.is_empty()).then_some(table).ok_or(EINVAL)
    }

    /// Adds each size of `line` to each of its formats, with all its rates.
    fn add(&mut self, line: Line<'_>) -> Result {
        let is_size = |word: &&str| word.contains(sizes::TIMES);
        let formats = line.words().map_while(find_format);
        let rest = line.words().skip(formats.clone().count());
        let sizes = rest.clone().take_while(is_size);

        let last = line.words().last().unwrap_or_default();
        match (formats.clone().next(), rest.clone().next()) {
            (None, Some(word)) => return Err(line.refuse(word, "is no format that rcam knows")),
            (_, Some(word)) if !is_size(&word) => {
                return Err(line.refuse(word, "is neither a format that rcam knows nor a size"))
            }
            (_, None) => return Err(line.refuse(last, "is followed by no size")),
            _ => {}
        }
        let rates = read_rates(line, rest.skip_while(is_size))?;
        if rates.is_empty() {
            return Err(line.refuse(last, "is followed by no rate"));
        }

        for format in formats {
            let modes = self.modes_mut(code_for(format), format)?;
            for word in sizes.clone() {
                let size = sizes::parse(word, SMALLEST_WINDOW).map_err(|_| {
                    line.refuse(
                        word,
                        format_args!("is no size from {SMALLEST_WINDOW} to {MAX_SIZE}"),
                    )
                })?;
                let problem = if !size.is_tiled_by(format.step()) {
                    "splits pixels that share samples"
                } else if modes.iter().any(|mode| mode.sizes.contains(size)) {
                    "comes twice in a format"
                } else if modes.len() == MAX_SIZES {
                    return Err(line.refuse(word, fmt!("is a format's {}th size", MAX_SIZES + 1)));
                } else {
                    let (sizes, rates) = (SizeRange::exact(size), rates.clone());
                    modes.push(Mode { sizes, rates }, GFP_KERNEL_ACCOUNT)?;
                    continue;
                };
                return Err(line.refuse(word, problem));
            }
        }
        Ok(())
    }

    /// Writes a table that came from text, in as few lines as keep its order.
    pub(crate) fn show(&self, out: &mut impl Write) -> fmt::Result {
        let mut separator = "";
        for rows in self.rows.chunk_by(|a, b| *a.modes == *b.modes) {
            let listed = rows.first().map_or(&[][..], |row| &row.modes);
            for modes in listed.chunk_by(|a, b| **a.rates == **b.rates) {
                for row in rows {
                    write!(out, "{separator}{}", row.format.fourcc)?;
                    separator = " ";
                }
                for mode in modes {
                    write!(out, " {}", mode.sizes.min)?;
                }
                for interval in modes.iter().take(1).flat_map(|mode| mode.rates.iter()) {
                    match (interval.denominator, interval.numerator) {
                        (frames, 1) => write!(out, " {frames}")?,
                        (frames, seconds) => write!(out, " {frames}/{seconds}")?,
                    }
                }
                separator = "\n";
            }
        }
        Ok(())
    }
}

/// Finds the format that is called `name`.
pub(crate) fn find_format(name: &str) -> Option<&'static Format> {
    let find = |equal: fn(&[u8], &[u8]) -> bool| {
        FORMATS.iter().find(|format| {
            let fourcc = format.fourcc.0.to_le_bytes();
            equal(fourcc.trim_ascii_end(), name.as_bytes())
        })
    };
    // Letter case is all that tells pGAA from pgAA.
    find(|a, b| a == b).or_else(|| find(<[u8]>::eq_ignore_ascii_case))
}

fn read_rates<'a>(line: Line<'_>, words: impl Iterator<Item = &'a str>) -> Result<Rates> {
    let mut listed = [None; MAX_RATES];
    for (index, word) in words.enumerate() {
        let interval = parse_rate(word);
        let interval = interval.ok_or_else(|| line.refuse(word, "is no rate from 0.1 to 1000"))?;
        if listed.contains(&Some(interval)) {
            return Err(line.refuse(word, "comes twice"));
        }
        let surplus = || line.refuse(word, fmt!("is a size's {}th rate", MAX_RATES + 1));
        *listed.get_mut(index).ok_or_else(surplus)? = Some(interval);
    }
    rates(listed.into_iter().flatten())
}

/// Reads frames a second, as in `30`, `7.5` or `30000/1001`, without rounding.
fn parse_rate(word: &str) -> Option<Interval> {
    let number = |digits: &str| {
        let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit());
        digits.parse::<u32>().ok().filter(|_| is_plain)
    };
    let (frames, seconds) = match (word.split_once('/'), word.split_once('.')) {
        (Some((frames, seconds)), _) => (number(frames)?, number(seconds)?),
        (None, Some((whole, decimals))) => {
            let seconds = 10_u32.checked_pow(decimals.len().try_into().ok()?)?;
            let frames = number(whole)?.checked_mul(seconds)?;
            (frames.checked_add(number(decimals)?)?, seconds)
        }
        (None, None) => (number(word)?, 1),
    };
    let interval = Interval::from_ratio(seconds.into(), frames.into());
    NANOS.contains(&interval.as_nanos()?).then_some(interval)
}
