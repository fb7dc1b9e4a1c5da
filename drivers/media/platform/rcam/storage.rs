// SPDX-License-Identifier: GPL-2.0

//! Which pixel formats a DMA writer makes of which bus codes, by the firmware's word.

use crate::{
    firmware::{node, numbers},
    simulator::Extensions,
};
use kernel::{device::Device, prelude::*};
use media::{
    helpers::capture::Capabilities,
    pixel::{BusCode, Format, FormatSet, Fourcc, Model, FORMATS},
};

const PIXEL_FORMATS: &CStr = c"rcam,pixel-formats";
const BUS_FORMATS: &CStr = c"rcam,bus-formats";

/// The most pairs in [`BUS_FORMATS`].
const MAX_PAIRS: usize = 128;

/// A pixel format, and the bus codes that the writer can make it from, the preferred one first.
pub(crate) struct Recipe {
    pub(crate) format: &'static Format,
    pub(crate) codes: KVec<BusCode>,
}

/// A [`Recipe`] for each known format, the most preferred first.
pub(crate) struct Storage(KVec<Recipe>);

impl Storage {
    pub(crate) fn read(
        dev: &Device,
        channel: &Capabilities,
        extensions: Extensions,
    ) -> Result<Self> {
        let has_all = !node(dev)?.property_present(PIXEL_FORMATS);
        let mut named = FormatSet::matching(|_| has_all);
        for fourcc in numbers(dev, PIXEL_FORMATS)? {
            named.insert(known(dev, PIXEL_FORMATS, fourcc)?.fourcc);
        }
        let can_write = |format: &Format| {
            // An interleaved transfer needs rows, and each memory plane needs a segment.
            let lacks_rows = channel.interleaved && format.model() == Model::Compressed;
            let lacks_segments = channel.one_at_a_time && format.memory_planes() > 1;
            !lacks_rows && !lacks_segments && named.contains(format)
        };

        let pairs = read_pairs(dev, extensions)?;
        let makes = |format: &Format, code| match pairs.iter().find(|pair| pair.0 == code) {
            Some((_, stated)) => stated.fourcc == format.fourcc,
            None => extensions.packs() || format.is_bus_order(code),
        };

        let mut this = Self(KVec::new());
        let ranked = extensions.ranked(&pairs).iter().map(|pair| pair.1);
        for format in Iterator::chain(ranked, FORMATS) {
            if this.recipe(format.fourcc).is_some() {
                continue;
            }
            let stated = pairs.iter().filter(|pair| pair.1.fourcc == format.fourcc);
            let mut codes = KVec::new();
            for &code in Iterator::chain(stated.map(|pair| &pair.0), format.codes) {
                if can_write(format) && makes(format, code) {
                    codes.push(code, GFP_KERNEL)?;
                }
            }
            this.0.push(Recipe { format, codes }, GFP_KERNEL)?;
        }
        Ok(this)
    }

    pub(crate) fn recipes(&self) -> &[Recipe] {
        &self.0
    }

    fn recipe(&self, fourcc: Fourcc) -> Option<&Recipe> {
        self.0.iter().find(|it| it.format.fourcc == fourcc)
    }

    /// Returns whether `code` can become `format`.
    pub(crate) fn makes(&self, format: &Format, code: BusCode) -> bool {
        self.recipe(format.fourcc)
            .is_some_and(|recipe| recipe.codes.contains(&code))
    }
}

/// Reads the codes that the writer does not store in the order of the bus, and what they become.
fn read_pairs(dev: &Device, extensions: Extensions) -> Result<KVec<(BusCode, &'static Format)>> {
    let cells = numbers(dev, BUS_FORMATS)?;
    if cells.len() % 2 != 0 || cells.len() > 2 * MAX_PAIRS {
        dev_err!(
            dev,
            "{} must be 1 to {MAX_PAIRS} pairs of a bus code and a fourcc\n",
            BUS_FORMATS
        );
        return Err(EINVAL);
    }

    let mut pairs = KVec::new();
    for pair in cells.chunks(2) {
        let &[code, fourcc] = pair else { break };
        let format = known(dev, BUS_FORMATS, fourcc)?;
        if (format.color_planes() > 1 && !extensions.packs())
            || BusCode(code)
                .model()
                .is_some_and(|model| model != format.model())
        {
            dev_err!(
                dev,
                "{}: the code {code:#06x} cannot become {fourcc:#010x}\n",
                BUS_FORMATS
            );
            return Err(EINVAL);
        }
        pairs.push((BusCode(code), format), GFP_KERNEL)?;
    }
    Ok(pairs)
}

fn known(dev: &Device, property: &CStr, fourcc: u32) -> Result<&'static Format> {
    Format::find(Fourcc(fourcc))
        .ok_or(EINVAL)
        .inspect_err(|_| dev_err!(dev, "{} has the unknown format {fourcc:#010x}\n", property))
}
