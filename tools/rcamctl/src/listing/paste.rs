// SPDX-License-Identifier: GPL-2.0

//! Listings from v4l2-ctl's output, as people paste it into bug reports.

mod clean;
mod line;

use std::mem;

use anyhow::{ensure, Result};
use pixel::Size;

use self::{clean::clean, line::Line};
use super::{ranges, ListedFormat, ListedSize, Listing};
use crate::profile::Rate;
use crate::report::{list, Warnings};

/// The most characters of a line that a warning quotes.
const QUOTED: usize = 60;

/// The most bytes of a line that is read, several times what v4l2-ctl prints. The time to remove
/// markup from a line, and the length of the warnings about it, can grow with its length squared.
const LONGEST_LINE: usize = 1024;

/// What the last lines have begun, and so what the next one may continue.
#[derive(Clone, Copy, Default, PartialEq)]
enum Position {
    #[default]
    Outside,
    /// In the last format.
    Format,
    /// In the last format's sizes from this index on: one, or the samples of a range.
    Sizes(usize),
    /// In the last control.
    Control,
    /// After the size of the current format.
    CurrentSize(Size),
}

#[derive(Default)]
struct Parser {
    listing: Listing,
    position: Position,
    /// Whether the formats that follow are for something other than video capture.
    is_foreign: bool,
    /// The cameras that `--list-devices` names.
    devices: Vec<String>,
    /// The mode that the camera was in, which `--all` shows.
    current: Option<ListedFormat>,
    /// The numbers of the lines that are [`Line::Detail`].
    details: Vec<usize>,
}

impl Listing {
    /// Reads pasted text. Each line that is neither used nor mere packaging causes a warning.
    pub fn of_paste(text: &str, warnings: &mut Warnings) -> Result<Self> {
        let mut parser = Parser::default();
        // A lone carriage return ends a line only in a text that has no line feeds.
        let separator = if text.trim_end().contains('\n') {
            '\n'
        } else {
            '\r'
        };

        for (number, line) in (1..).zip(text.split(separator)) {
            let line = line.trim();
            let is_short = line.len() <= LONGEST_LINE;
            let line = if is_short { clean(line) } else { line.into() };
            if line.is_empty() {
                continue;
            }
            let kind = if is_short {
                Line::parse(&line)
            } else {
                Line::Unknown
            };
            if let Err(fault) = parser.take(number, kind, warnings) {
                let start = String::from_iter(line.chars().take(QUOTED));
                warnings.add(format!("line {number} {fault}, and is left out: {start}"));
            }
        }
        parser.finish(warnings)
    }
}

impl Parser {
    /// Adds a line to the listing. The error continues a sentence about that line.
    fn take(&mut self, number: usize, line: Line, warnings: &mut Warnings) -> Result<(), &str> {
        const NOT_UNDERSTOOD: &str = "is not understood";
        let listing = &mut self.listing;

        match (line, self.position) {
            (Line::Filler, _) => {}
            (Line::Detail, _) => self.details.push(number),
            (Line::Device(name), _) => self.devices.push(name),
            (Line::Driver(name), _) => _ = listing.driver.get_or_insert(name),
            (Line::Card(name), _) => {
                if *listing.card.get_or_insert_with(|| name.clone()) != name {
                    return Err("names a second camera");
                }
            }
            (Line::BufferType(kind), _) => {
                let kind = kind.to_lowercase();
                self.is_foreign = !kind.starts_with("video capture");
                listing.mplane |= kind.starts_with("video capture multiplanar");
                self.position = Position::Outside;
            }

            (Line::CurrentSize(size), _) => self.position = Position::CurrentSize(size),
            (Line::Format(fourcc), Position::CurrentSize(size)) => {
                let rates = Vec::new();
                let sizes = vec![ListedSize { size, rates }];
                self.current.get_or_insert(ListedFormat { fourcc, sizes });
                self.position = Position::Outside;
            }
            (Line::CurrentRate(rate), _) => match &mut self.current {
                Some(current) => current.sizes[0].rates = vec![rate],
                None => self.details.push(number),
            },

            (Line::Format(_), _) if self.is_foreign => return Err("is not about video capture"),
            (Line::Format(fourcc), _) => {
                let sizes = Vec::new();
                listing.formats.push(ListedFormat { fourcc, sizes });
                self.position = Position::Format;
            }
            (Line::Sizes(min, max, step), Position::Format | Position::Sizes(_)) => {
                self.add_sizes(ranges::sample_sizes(min, max, step, warnings));
            }
            (Line::Sizes(..), _) => return Err("is a size that follows no format"),
            (Line::Rates(slowest, fastest), Position::Sizes(first)) => {
                self.add_rates(first, &ranges::sample_rates(slowest, fastest, warnings));
            }
            (Line::Rates(..), _) => return Err("is a rate that follows no size"),

            (Line::Control(control), _) => {
                listing.controls.get_or_insert_default().push(control);
                self.position = Position::Control;
            }
            (Line::MenuItem(item), Position::Control) => {
                if let Some(control) = listing.controls.as_mut().and_then(|all| all.last_mut()) {
                    control.items.push(item);
                }
            }

            // What follows a damaged line must not be taken for a part of the entry before it.
            (Line::BrokenSize, Position::Sizes(_)) => {
                self.position = Position::Format;
                return Err(NOT_UNDERSTOOD);
            }
            (Line::BrokenFormat, _) | (Line::Unknown, Position::Control) => {
                self.position = Position::Outside;
                return Err(NOT_UNDERSTOOD);
            }
            (Line::BrokenSize | Line::MenuItem(_) | Line::Unknown, _) => {
                return Err(NOT_UNDERSTOOD)
            }
        }
        Ok(())
    }

    fn add_sizes(&mut self, sizes: Vec<Size>) {
        if let Some(format) = self.listing.formats.last_mut() {
            self.position = Position::Sizes(format.sizes.len());
            format.sizes.extend(sizes.into_iter().map(|size| {
                let rates = Vec::new();
                ListedSize { size, rates }
            }));
        }
    }

    fn add_rates(&mut self, first: usize, rates: &[Rate]) {
        if let Some(format) = self.listing.formats.last_mut() {
            for size in &mut format.sizes[first..] {
                size.rates.extend(rates);
            }
        }
    }

    fn finish(self, warnings: &mut Warnings) -> Result<Listing> {
        let Self {
            mut listing,
            mut devices,
            ..
        } = self;

        match (&listing.card, devices.as_mut_slice()) {
            (Some(_), _) | (None, []) => {}
            (None, [name]) => listing.card = Some(mem::take(name)),
            (None, _) => warnings.add(format!(
                "several cameras are named ({}); choose the name with --card",
                list(devices)
            )),
        }
        if let Some(current) = self.current {
            let mode = format!("{} {}", current.fourcc, current.sizes[0].size);
            if listing.formats.is_empty() {
                warnings.add(format!(
                    "only the current mode is listed, so the camera has only {mode}; \
                     `v4l2-ctl --list-formats-ext` lists them all"
                ));
                listing.formats.push(current);
            } else {
                warnings.add(format!(
                    "the original was set to {mode}, but the camera starts in its first mode"
                ));
            }
        }
        if !self.details.is_empty() {
            let runs = self
                .details
                .chunk_by(|a, b| a + 1 == *b)
                .map(|run| match run {
                    [first, .., last] => format!("{first}-{last}"),
                    _ => list(run),
                });
            warnings.add(format!(
                "these lines describe the bus, the colours or the like, and are not copied: {}",
                list(runs)
            ));
        }

        ensure!(
            !listing.formats.is_empty() || listing.controls.is_some(),
            "the text lists no format and no control; give the output of \
             `v4l2-ctl --info --list-formats-ext -L`, or a profile that begins with its version"
        );
        Ok(listing)
    }
}
