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
    /// The bus code to ask the sensor for. There is none if the application configures the sensor,
    /// or has not linked one yet.
    pub(crate) source: Option<CodeInfo>,
}

impl Offer {
    pub(crate) fn conversions(&self) -> Conversions {
        self.source
            .map_or(Conversions::NONE, |source| source.conversions)
    }
}

/// The formats that a sensor and a DMA writer have in common, the most preferred first.
///
/// It holds only for the moment: a multiplexer can be switched to another sensor, and flipping the
/// picture changes the Bayer order of some.
pub(crate) struct Catalogue {
    config: Config,
    offers: KVec<Offer>,
}

impl Catalogue {
    pub(crate) fn new(config: Config, sensor: &Remote) -> Result<Self> {
        // The list of a media-centric node must not depend on the rest of the pipeline.
        let sent = if config.media_centric {
            None
        } else {
            codes_of(sensor)?
        };

        let mut this = Self {
            config,
            offers: KVec::new(),
        };
        for format in known(config) {
            if let Some(offer) = this.offer(format, sent.as_deref()) {
                this.offers.push(offer, GFP_KERNEL)?;
            }
        }
        Ok(this)
    }

    /// Finds a way to make `format` from one of the codes in `sent`, or else from any code.
    fn offer(&self, format: &'static Format, sent: Option<&[CodeInfo]>) -> Option<Offer> {
        let mut codes = format
            .codes
            .iter()
            .filter(|code| self.config.can_make(format, **code));
        let source = match sent {
            Some(sent) => {
                Some(*codes.find_map(|code| sent.iter().find(|info| info.code == *code))?)
            }
            None => codes.next().and(Some(None))?,
        };
        Some(Offer { format, source })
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
        offers.filter(move |offer| self.config.can_make(offer.format, code))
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

/// Lists the bus codes of the sensor, if one is linked.
fn codes_of(sensor: &Remote) -> Result<Option<KVec<CodeInfo>>> {
    let mut codes = KVec::new();
    for code in sensor.codes() {
        codes.push(code, GFP_KERNEL)?;
    }
    if codes.is_empty() {
        // A sensor that has no list has the one code that it sends.
        let code = match sensor.sensor_format() {
            Err(ENOLINK) => return Ok(None),
            format => format?.code,
        };
        let conversions = Conversions::NONE;
        codes.push(CodeInfo { code, conversions }, GFP_KERNEL)?;
    }
    Ok(Some(codes))
}

/// Lists the formats that the node's API can express.
fn known(config: Config) -> impl Iterator<Item = &'static Format> {
    FORMATS
        .iter()
        .filter(move |format| config.multi_planar || format.memory_planes() == 1)
}
