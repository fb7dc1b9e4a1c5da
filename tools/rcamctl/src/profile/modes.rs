// SPDX-License-Identifier: GPL-2.0

//! A camera's table of formats, sizes and rates.

use anyhow::{bail, ensure, Context, Result};
use pixel::{Format, Size, FORMATS, MAX_SIZE};

use super::Rate;
use crate::report::list;

/// The smallest frame of a simulated camera.
pub const SMALLEST: Size = Size::new(32, 32);
/// The most rates that a size can have.
pub const MAX_RATES: usize = 16;
/// The most sizes that a format can have.
const MAX_SIZES: usize = 64;

/// One size of one format.
#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    /// The pixel format.
    pub format: &'static Format,
    /// The frame size.
    pub size: Size,
    /// The rates, in the order in which the camera lists them.
    pub rates: Vec<Rate>,
}

/// Modes that the simulator accepts, in the order in which the camera lists them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Modes(Vec<Mode>);

impl Modes {
    /// Adds a mode after the others of its format, or says why the simulator cannot have it.
    pub fn add(&mut self, mode: Mode) -> Result<()> {
        let (size, step, rates) = (mode.size, mode.format.step(), &mode.rates);
        let siblings = || self.iter().filter(|other| other.format == mode.format);
        let repeated = || (rates.iter().enumerate()).find(|(at, rate)| rates[..*at].contains(rate));

        let fault = if !(SMALLEST.fits_in(size) && size.fits_in(MAX_SIZE)) {
            format!("is not between {SMALLEST} and {MAX_SIZE}")
        } else if !size.is_tiled_by(step) {
            format!("is not a multiple of {step}, as that format has to be")
        } else if siblings().any(|other| other.size == size) {
            "comes twice".into()
        } else if siblings().count() == MAX_SIZES {
            format!("is beyond the {MAX_SIZES} sizes that a format can have")
        } else if !(1..=MAX_RATES).contains(&rates.len()) {
            format!("does not have 1 to {MAX_RATES} rates")
        } else if let Some((_, rate)) = repeated() {
            format!("has the rate {rate} twice")
        } else {
            let last = self.0.iter().rposition(|other| other.format == mode.format);
            self.0.insert(last.map_or(self.0.len(), |at| at + 1), mode);
            return Ok(());
        };
        bail!("{} {size} {fault}", mode.format.fourcc)
    }

    /// Returns the modes in their order.
    pub fn iter(&self) -> impl Iterator<Item = &Mode> {
        self.0.iter()
    }

    /// Returns whether there is no mode.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns each run of modes that differ in nothing but their size.
    pub fn runs(&self) -> impl Iterator<Item = &[Mode]> {
        (self.0).chunk_by(|a, b| a.format == b.format && a.rates == b.rates)
    }

    /// Returns the modes of a plain webcam at one size and rate, less the formats that the size
    /// does not suit.
    pub fn plain(size: Size, rate: Rate) -> Self {
        let mut modes = Self::default();
        for format in ["YUYV", "MJPG"].into_iter().flat_map(parse_format) {
            let rates = vec![rate];
            _ = modes.add(Mode {
                format,
                size,
                rates,
            });
        }
        modes
    }

    /// Returns a table in which each list that is not empty replaces the one that this table has.
    ///
    /// A new format gets the sizes of the first format, and a new size gets the rates of its
    /// format's first size.
    pub fn with(
        &self,
        formats: &[&'static Format],
        sizes: &[Size],
        rates: &[Rate],
    ) -> Result<Self> {
        fn or_else<T: Copy>(given: &[T], own: impl Iterator<Item = T>) -> Vec<T> {
            match given {
                [] => own.collect(),
                _ => given.into(),
            }
        }
        let by_format = || self.0.chunk_by(|a, b| a.format == b.format);
        let first = by_format().next().context("there is no mode")?;

        let mut modes = Self::default();
        for format in or_else(formats, by_format().map(|own| own[0].format)) {
            let own = (by_format().find(|own| own[0].format == format)).unwrap_or(first);
            for size in or_else(sizes, own.iter().map(|mode| mode.size)) {
                let model = own.iter().find(|mode| mode.size == size).unwrap_or(&own[0]);
                let rates = or_else(rates, model.rates.iter().copied());
                modes.add(Mode {
                    format,
                    size,
                    rates,
                })?;
            }
        }
        Ok(modes)
    }
}

/// Returns the format with the fourcc `text`. Letter case counts only where two differ in it.
pub fn parse_format(text: &str) -> Result<&'static Format> {
    let names = || FORMATS.iter().map(|format| format.fourcc.to_string());
    let exact = names().position(|name| name == text);
    let index = exact.or_else(|| names().position(|name| name.eq_ignore_ascii_case(text)));
    index.map(|index| &FORMATS[index]).with_context(|| {
        let known = list(names());
        format!("rcam has no format {text:?}; choose among {known}")
    })
}

/// Reads `WIDTHxHEIGHT`.
pub fn parse_size(text: &str) -> Result<Size> {
    let (width, height) = text.split_once(['x', 'X', '×']).unwrap_or_default();
    let size = Size::new(width.parse().unwrap_or(0), height.parse().unwrap_or(0));
    ensure!(
        size.area() != 0,
        "{text:?} is no size; write WIDTHxHEIGHT, as in 1280x720"
    );
    Ok(size)
}
