// SPDX-License-Identifier: GPL-2.0

//! Which pixel formats a camera has.

use crate::config::Config;
use kernel::prelude::*;
use media::{
    format::Conversions,
    pixel::{BusCode, Format, Fourcc, FORMATS},
    subdev::{CodeInfo, Remote},
    video::{FormatFilter, FormatInfo},
};

/// A format that an application can set.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    pub(crate) format: &'static Format,
    /// The bus code to ask the sensor for. A media-centric node leaves that to the application.
    pub(crate) source: Option<CodeInfo>,
}

impl Offer {
    pub(crate) fn conversions(&self) -> Conversions {
        self.source
            .map_or(Conversions::NONE, |source| source.conversions)
    }
}

/// The formats that a sensor and a DMA writer have in common, the most preferred first.
pub(crate) struct Catalogue {
    config: Config,
    offers: KVec<Offer>,
}

impl Catalogue {
    pub(crate) fn new(config: Config, sensor: &Remote) -> Result<Self> {
        let mut codes = KVec::new();
        for code in sensor.codes() {
            codes.push(code, GFP_KERNEL)?;
        }

        let mut this = Self {
            config,
            offers: KVec::new(),
        };
        for format in known(config) {
            if let Some(offer) = this.offer(format, &codes) {
                this.offers.push(offer, GFP_KERNEL)?;
            }
        }
        Ok(this)
    }

    /// Finds a way to make `format` with a sensor that sends the codes in `sent`.
    fn offer(&self, format: &'static Format, sent: &[CodeInfo]) -> Option<Offer> {
        let mut codes = format
            .codes
            .iter()
            .filter(|code| self.can_make(format, **code));

        // The list of a media-centric node must not depend on the rest of the pipeline.
        let source = if self.config.media_centric {
            codes.next()?;
            None
        } else {
            Some(*codes.find_map(|code| sent.iter().find(|info| info.code == *code))?)
        };
        Some(Offer { format, source })
    }

    /// Returns whether the DMA writer can make `format` from `code`.
    pub(crate) fn can_make(&self, format: &Format, code: BusCode) -> bool {
        format.codes.contains(&code) && (self.config.packing || format.is_bus_order(code))
    }

    /// Returns the most preferred format, unless there is none at all.
    pub(crate) fn preferred(&self) -> Result<Offer> {
        self.offers.first().copied().ok_or(EINVAL)
    }

    pub(crate) fn find(&self, fourcc: Fourcc) -> Result<Offer> {
        let mut offers = self.offers.iter().copied();
        offers
            .find(|offer| offer.format.fourcc == fourcc)
            .ok_or(EINVAL)
    }

    /// Lists the formats that can be made from `code`.
    pub(crate) fn made_from(&self, code: BusCode) -> impl Iterator<Item = Offer> + '_ {
        let offers = self.offers.iter().copied();
        offers.filter(move |offer| self.can_make(offer.format, code))
    }

    /// Returns an entry of one of the lists of `VIDIOC_ENUM_FMT`.
    pub(crate) fn entry(&self, filter: FormatFilter, index: usize) -> Result<FormatInfo> {
        let offer = match filter {
            FormatFilter::Usable => self.offers.get(index).copied(),
            FormatFilter::Code(code) => self.made_from(code).nth(index),
            FormatFilter::All => known(self.config).nth(index).map(|format| {
                self.find(format.fourcc).unwrap_or(Offer {
                    format,
                    source: None,
                })
            }),
        };
        offer.ok_or(EINVAL).map(|offer| FormatInfo {
            fourcc: offer.format.fourcc,
            conversions: offer.conversions(),
        })
    }
}

/// Lists the formats that the node's API can express.
fn known(config: Config) -> impl Iterator<Item = &'static Format> {
    FORMATS
        .iter()
        .filter(move |format| config.multi_planar || format.memory_planes() == 1)
}
