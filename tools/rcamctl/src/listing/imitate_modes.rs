// SPDX-License-Identifier: GPL-2.0

//! The modes that the simulator can take over from a listing.

use std::collections::HashMap;

use anyhow::{ensure, Result};
use indexmap::IndexSet;
use pixel::{Format, FORMATS};

use super::{ListedFormat, ListedSize, Listing};
use crate::profile::{Mode, Modes, Rate, MAX_RATES};
use crate::report::{list, Warnings};

pub(super) fn imitate(listing: &Listing, warnings: &mut Warnings) -> Result<Modes> {
    let mut modes = Modes::default();
    let (mut unknown, mut sizeless) = (IndexSet::new(), Vec::new());
    let mut all_sizes = listing.formats.iter().flat_map(|format| &format.sizes);
    let shows_rates = all_sizes.any(|size| !size.rates.is_empty());

    let usable = (FORMATS.iter()).filter(|format| listing.mplane || format.memory_planes() == 1);
    let usable: HashMap<_, _> = usable.map(|it| (it.fourcc.to_string(), it)).collect();

    for listed in &listing.formats {
        let fourcc = &listed.fourcc;
        match usable.get(fourcc).copied() {
            None => _ = unknown.insert(fourcc),
            Some(format) if listed.sizes.is_empty() => sizeless.push(format),
            Some(format) if has(&modes, format) => warnings.add(format!(
                "{fourcc} is listed more than once, and only its first list of sizes counts; \
                 if there are several cameras, keep only one's lines"
            )),
            Some(format) => add_sizes(&mut modes, format, listed, shows_rates, warnings),
        }
    }

    if !unknown.is_empty() {
        let unknown = list(unknown);
        warnings.add(format!(
            "rcam lacks these formats, which are left out: {unknown}"
        ));
    }
    // The output of --list-formats often comes before that of --list-formats-ext.
    for format in sizeless.into_iter().filter(|format| !has(&modes, format)) {
        warnings.add(format!("{} has no sizes, and is left out", format.fourcc));
    }
    for format in (FORMATS.iter()).filter(|it| it.is_inter_coded() && has(&modes, it)) {
        warnings.add(format!(
            "the {0} modes are silent until a producer feeds {0} of their size",
            format.fourcc
        ));
    }
    ensure!(
        !modes.is_empty(),
        "none of the listed modes can be imitated; use the whole output of \
         `v4l2-ctl --list-formats-ext`, or remove the formats to get those of the preset"
    );
    Ok(modes)
}

fn has(modes: &Modes, format: &Format) -> bool {
    modes.iter().any(|mode| mode.format == format)
}

/// Adds the sizes of one format. `shows_rates` is whether any size in the listing has a rate.
fn add_sizes(
    modes: &mut Modes,
    format: &'static Format,
    listed: &ListedFormat,
    shows_rates: bool,
    warnings: &mut Warnings,
) {
    for listed in &listed.sizes {
        let size = listed.size;
        let rates = match (listed.rates.is_empty(), shows_rates) {
            (false, _) => possible_rates(format, listed, warnings),
            (true, false) => {
                let usual = Rate::USUAL;
                warnings.add(format!(
                    "no rates are listed, so each size has {usual} frames a second; \
                     --rate gives others"
                ));
                vec![usual]
            }
            // The size itself may have lost its last digit.
            (true, true) => {
                warnings.add(format!(
                    "{} {size} has no rates, as if it were cut off, and is left out",
                    format.fourcc
                ));
                continue;
            }
        };
        if let Err(fault) = modes.add(Mode {
            format,
            size,
            rates,
        }) {
            warnings.add(format!("{fault}, so that entry is left out"));
        }
    }
}

fn possible_rates(format: &Format, listed: &ListedSize, warnings: &mut Warnings) -> Vec<Rate> {
    let mut rates = Vec::new();
    for &rate in &listed.rates {
        let fault = if !rate.is_possible() {
            "is beyond what the simulator can do"
        } else if rates.contains(&rate) {
            "comes twice"
        } else if rates.len() == MAX_RATES {
            "is one rate more than a size can have"
        } else {
            rates.push(rate);
            continue;
        };
        warnings.add(format!(
            "{} {} at {rate} frames a second {fault}, so that entry is left out",
            format.fourcc, listed.size
        ));
    }
    rates
}
