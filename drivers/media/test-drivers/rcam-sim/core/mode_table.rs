// SPDX-License-Identifier: GPL-2.0

//! The modes of a camera as a table: formats, the sizes of each, and the rates of each size.

use crate::{
    sizes::{self, SMALLEST_WINDOW},
    table::{self, Line},
};
use kernel::{
    alloc::flags::GFP_KERNEL_ACCOUNT,
    fmt::{self, Write},
    prelude::*,
};
use media::pixel::{BusCode, Format, Interval, Size, FORMATS};

const MAX_SIZES: usize = 64;
const MAX_RATES: usize = 16;

/// The intervals of 1000 and of 0.1 frames a second, in nanoseconds.
pub(crate) const NANOS: core::ops::RangeInclusive<u64> = 1_000_000..=10_000_000_000;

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

/// The low bits of a bus code, which are all that the standard ones use.
const STANDARD_BITS: u32 = 16;

/// Returns the bus code that stands for `format` alone.
///
/// A sensor lists sizes by bus code, and several formats are made from one. So all of those but the
/// first get a variant of that code, with a number in the upper bits.
pub(crate) fn code_for(format: &Format) -> BusCode {
    let code = format.codes.first();
    let earlier = FORMATS
        .iter()
        .take_while(|other| other.fourcc != format.fourcc);
    let variant = earlier.filter(|other| other.codes.first() == code).count() as u32;
    BusCode(code.map_or(0, |code| code.0) | (variant << STANDARD_BITS))
}

/// Returns the standard code of which `code` is a variant.
pub(crate) fn standard(code: BusCode) -> BusCode {
    BusCode(code.0 & ((1 << STANDARD_BITS) - 1))
}

/// The different intervals of one size, in the order given.
#[derive(Clone, Copy, PartialEq)]
struct Rates([Option<Interval>; MAX_RATES]);

/// One format of a table.
pub(crate) struct Row {
    pub(crate) format: &'static Format,
    pub(crate) code: BusCode,
    sizes: KVec<(Size, Rates)>,
}

impl Row {
    pub(crate) fn size(&self, index: usize) -> Option<Size> {
        self.sizes.get(index).map(|(size, _)| *size)
    }

    pub(crate) fn interval(&self, size: Size, index: usize) -> Option<Interval> {
        let (_, rates) = self.sizes.iter().find(|(listed, _)| *listed == size)?;
        *rates.0.get(index)?
    }
}

/// Formats, sizes and rates in the order given. Each format has a size, and each size a rate.
#[derive(Default)]
pub(crate) struct ModeTable(KVec<Row>);

impl ModeTable {
    /// Returns the modes of `self` followed by those of `text`, or logs where `text` is wrong.
    pub(crate) fn extended(&self, text: &str) -> Result<Self> {
        let mut table = Self::default();
        for row in &self.0 {
            let sizes = &mut table.row_for(row.format)?.sizes;
            sizes.extend_from_slice(&row.sizes, GFP_KERNEL_ACCOUNT)?;
        }
        table::lines("modes", text).try_for_each(|line| table.add(line))?;
        (!table.0.is_empty()).then_some(table).ok_or(EINVAL)
    }

    pub(crate) fn rows(&self) -> &[Row] {
        &self.0
    }

    pub(crate) fn position(&self, format: &Format) -> Option<usize> {
        self.0
            .iter()
            .position(|row| row.format.fourcc == format.fourcc)
    }

    /// Returns the row of `format`, which is added if need be.
    fn row_for(&mut self, format: &'static Format) -> Result<&mut Row> {
        let index = self.position(format).unwrap_or(self.0.len());
        if index == self.0.len() {
            let row = Row {
                format,
                code: code_for(format),
                sizes: KVec::new(),
            };
            self.0.push(row, GFP_KERNEL_ACCOUNT)?;
        }
        self.0.get_mut(index).ok_or(EINVAL)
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
        if rates.0[0].is_none() {
            return Err(line.refuse(last, "is followed by no rate"));
        }

        for format in formats {
            let listed = &mut self.row_for(format)?.sizes;
            for word in sizes.clone() {
                let problem = match sizes::parse(word, SMALLEST_WINDOW) {
                    Err(_) => "is no size from 32x32 to 7680x4320",
                    Ok(size) if !size.is_tiled_by(format.step()) => {
                        "splits pixels that share samples"
                    }
                    Ok(size) if listed.iter().any(|it| it.0 == size) => "comes twice in a format",
                    Ok(_) if listed.len() == MAX_SIZES => "is a format's 65th size",
                    Ok(size) => {
                        listed.push((size, rates), GFP_KERNEL_ACCOUNT)?;
                        continue;
                    }
                };
                return Err(line.refuse(word, problem));
            }
        }
        Ok(())
    }

    /// Writes the table in as few lines as keep its order.
    pub(crate) fn show(&self, out: &mut impl Write) -> fmt::Result {
        let mut separator = "";
        for rows in self.0.chunk_by(|a, b| *a.sizes == *b.sizes) {
            let listed = rows.first().map_or(&[][..], |row| &row.sizes);
            for sizes in listed.chunk_by(|a, b| a.1 == b.1) {
                for row in rows {
                    write!(out, "{separator}{}", row.format.fourcc)?;
                    separator = " ";
                }
                sizes
                    .iter()
                    .try_for_each(|(size, _)| write!(out, " {size}"))?;
                for interval in sizes
                    .iter()
                    .take(1)
                    .flat_map(|(_, rates)| rates.0.iter().flatten())
                {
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
    let mut rates = [None; MAX_RATES];
    for (index, word) in words.enumerate() {
        let interval = parse_rate(word);
        let interval = interval.ok_or_else(|| line.refuse(word, "is no rate from 0.1 to 1000"))?;
        if rates.contains(&Some(interval)) {
            return Err(line.refuse(word, "comes twice"));
        }
        let slot = rates.get_mut(index);
        *slot.ok_or_else(|| line.refuse(word, "is a size's 17th rate"))? = Some(interval);
    }
    Ok(Rates(rates))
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
