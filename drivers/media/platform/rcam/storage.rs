// SPDX-License-Identifier: GPL-2.0

//! Which pixel formats a DMA writer makes of which bus codes, by the firmware's word.

use kernel::{
    device::{property::FwNode, Device},
    prelude::*,
};
use media::pixel::{BusCode, Format, FormatSet, Fourcc, FORMATS};

const PIXEL_FORMATS: &CStr = c"rcam,pixel-formats";
const BUS_FORMATS: &CStr = c"rcam,bus-formats";

/// The most pairs in [`BUS_FORMATS`].
const MAX_PAIRS: usize = 128;

/// How a DMA writer stores pixels.
pub(crate) struct Storage {
    /// It rearranges pixels into any format of their colour model.
    pub(crate) packing: bool,
    /// The formats that it is built for.
    formats: FormatSet,
    /// The codes that it does not store in the order of the bus, and what they become.
    pairs: KVec<(BusCode, Fourcc)>,
    /// All known formats, the most preferred first.
    ranking: KVec<&'static Format>,
}

impl Storage {
    pub(crate) fn read(dev: &Device, node: &FwNode) -> Result<Self> {
        let has_all = !node.property_present(PIXEL_FORMATS);
        let mut this = Self {
            packing: node.property_read_bool(c"rcam,packing"),
            formats: FormatSet::matching(|_| has_all),
            pairs: KVec::new(),
            ranking: KVec::with_capacity(FORMATS.len(), GFP_KERNEL)?,
        };
        for fourcc in numbers(dev, node, PIXEL_FORMATS)? {
            this.formats
                .insert(known(dev, PIXEL_FORMATS, fourcc)?.fourcc);
        }

        let cells = numbers(dev, node, BUS_FORMATS)?;
        if cells.len() % 2 != 0 || cells.len() > 2 * MAX_PAIRS {
            dev_err!(
                dev,
                "{} must be 1 to {MAX_PAIRS} pairs of a bus code and a fourcc\n",
                BUS_FORMATS
            );
            return Err(EINVAL);
        }
        for pair in cells.chunks(2) {
            let &[code, fourcc] = pair else { break };
            let (code, format) = (BusCode(code), known(dev, BUS_FORMATS, fourcc)?);
            if (format.color_planes() > 1 && !this.packing)
                || code.model().is_some_and(|model| model != format.model())
            {
                dev_err!(
                    dev,
                    "{}: the code {:#06x} cannot become {:#010x}\n",
                    BUS_FORMATS,
                    code.0,
                    fourcc
                );
                return Err(EINVAL);
            }
            this.pairs.push((code, format.fourcc), GFP_KERNEL)?;
            if this.packing {
                this.rank(format)?;
            }
        }
        FORMATS.iter().try_for_each(|format| this.rank(format))?;
        Ok(this)
    }

    /// Makes `format` the least preferred so far, unless it has a rank.
    fn rank(&mut self, format: &'static Format) -> Result {
        if self.ranking.iter().all(|it| it.fourcc != format.fourcc) {
            self.ranking.push(format, GFP_KERNEL)?;
        }
        Ok(())
    }

    /// Lists all known formats, the most preferred first.
    pub(crate) fn ranking(&self) -> impl Iterator<Item = &'static Format> + '_ {
        self.ranking.iter().copied()
    }

    /// Lists the codes that `format` may be made from, the most preferred first.
    pub(crate) fn candidates<'a>(
        &'a self,
        format: &'a Format,
    ) -> impl Iterator<Item = BusCode> + 'a {
        let pairs = self.pairs.iter().copied();
        let stated = pairs.filter_map(|(code, fourcc)| (fourcc == format.fourcc).then_some(code));
        Iterator::chain(stated, format.codes.iter().copied())
    }

    /// Returns the format that the firmware names for `code`, if it names one.
    pub(crate) fn paired_with(&self, code: BusCode) -> Option<&'static Format> {
        let (_, fourcc) = self.pairs.iter().find(|(stated, _)| *stated == code)?;
        Format::find(*fourcc)
    }

    /// Returns whether `code` can become `format`.
    pub(crate) fn makes(&self, format: &Format, code: BusCode) -> bool {
        let mut pairs = self.pairs.iter().copied();
        let is_possible = match pairs.find(|(stated, _)| *stated == code) {
            Some((_, fourcc)) => fourcc == format.fourcc,
            None => format.codes.contains(&code) && (self.packing || format.is_bus_order(code)),
        };
        is_possible && self.formats.contains(format)
    }
}

/// Reads an array that may be absent.
fn numbers(dev: &Device, node: &FwNode, name: &CStr) -> Result<KVec<u32>> {
    if !node.property_present(name) {
        return Ok(KVec::new());
    }
    // If they cannot be counted, reading one fails with a message.
    let count = node.property_count_elem::<u32>(name).unwrap_or(1);
    node.property_read_array_vec(name, count)?.required_by(dev)
}

fn known(dev: &Device, property: &CStr, fourcc: u32) -> Result<&'static Format> {
    Format::find(Fourcc(fourcc)).ok_or(EINVAL).inspect_err(|_| {
        dev_err!(
            dev,
            "{} has the unknown format {:#010x}\n",
            property,
            fourcc
        )
    })
}
