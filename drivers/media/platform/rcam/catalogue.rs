// SPDX-License-Identifier: GPL-2.0

//! Which pixel formats a camera has.

use crate::config::Config;
use kernel::prelude::*;
use media::{
    compat::ENOLINK,
    helpers::Chain,
    pixel::{BusCode, Format, Fourcc},
    v4l2::{
        colorimetry::Conversions,
        subdev::CodeInfo,
        video::{FormatFilter, FormatInfo},
    },
};

/// Few sensors have more bus codes than this.
const USUAL_CODES: usize = 32;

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
pub(crate) struct Catalogue<'a> {
    config: &'a Config,
    /// The sensor's bus codes. `None` stands for any.
    sent: Option<KVec<CodeInfo>>,
}

impl<'a> Catalogue<'a> {
    pub(crate) fn new(config: &'a Config, sensor: &Chain) -> Result<Self> {
        Self::up_to(config, sensor, None)
    }

    /// Finds one format. This is quicker than making the whole catalogue, and applications ask for
    /// a format once for each of its sizes and rates.
    pub(crate) fn look_up(config: &'a Config, sensor: &Chain, fourcc: Fourcc) -> Result<Offer> {
        let format = known(config).find(|format| format.fourcc == fourcc);
        let format = format.ok_or(EINVAL)?;
        let best = codes_for(config, format).next();
        let this = Self::up_to(config, sensor, best)?;
        this.offer(format).ok_or(EINVAL)
    }

    /// Reads the sensor's codes, and stops at `last`.
    fn up_to(config: &'a Config, sensor: &Chain, last: Option<BusCode>) -> Result<Self> {
        // The list of a media-centric node must not depend on the rest of the pipeline.
        let sent = if config.media_centric {
            None
        } else {
            codes_of(sensor, last)?
        };
        Ok(Self { config, sent })
    }

    /// Finds a way to make `format`.
    fn offer(&self, format: &'static Format) -> Option<Offer> {
        let mut codes = codes_for(self.config, format);
        let source = match &self.sent {
            Some(sent) => Some(*codes.find_map(|code| sent.iter().find(|info| info.code == code))?),
            None => codes.next().and(Some(None))?,
        };
        Some(Offer { format, source })
    }

    pub(crate) fn offers(&self) -> impl Iterator<Item = Offer> + '_ {
        // The firmware cannot know which mode such a sensor prefers at present.
        let sent = self.sent.as_ref().filter(|_| self.config.changing_modes);
        let mut first = sent.and_then(|sent| self.config.storage.paired_with(sent.first()?.code));
        let favourite = first.map(|format| format.fourcc);

        let mut others = known(self.config).filter(move |format| Some(format.fourcc) != favourite);
        let formats = core::iter::from_fn(move || first.take().or_else(|| others.next()));
        formats.filter_map(|format| self.offer(format))
    }

    /// Returns the most preferred format, unless there is none at all.
    pub(crate) fn preferred(&self) -> Result<Offer> {
        self.offers().next().ok_or(EINVAL)
    }

    /// Lists the formats that can be made from `code`.
    pub(crate) fn made_from(&self, code: BusCode) -> impl Iterator<Item = Offer> + '_ {
        self.offers()
            .filter(move |offer| self.config.can_make(offer.format, code))
    }

    /// Returns an entry of one of the lists of `VIDIOC_ENUM_FMT`. Those of formats that can be set
    /// have only the offers that `works` holds for.
    pub(crate) fn entry(
        &self,
        filter: FormatFilter,
        index: usize,
        works: &dyn Fn(&Offer) -> bool,
    ) -> Result<FormatInfo> {
        let offer = match filter {
            FormatFilter::Usable => self.offers().filter(works).nth(index),
            FormatFilter::Code(code) => self.made_from(code).filter(works).nth(index),
            FormatFilter::All => known(self.config).nth(index).map(|format| {
                self.offer(format).unwrap_or(Offer {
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

/// Lists the codes from which the DMA writer can make `format`, the most preferred first.
fn codes_for<'a>(config: &'a Config, format: &'a Format) -> impl Iterator<Item = BusCode> + 'a {
    let codes = config.storage.candidates(format);
    codes.filter(|code| config.can_make(format, *code))
}

/// Lists the bus codes of the sensor, if one is linked, as far as `last`.
fn codes_of(sensor: &Chain, last: Option<BusCode>) -> Result<Option<KVec<CodeInfo>>> {
    let mut codes = KVec::with_capacity(USUAL_CODES, GFP_KERNEL)?;
    for info in sensor.codes() {
        codes.push(info, GFP_KERNEL)?;
        if Some(info.code) == last {
            break;
        }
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
fn known(config: &Config) -> impl Iterator<Item = &'static Format> + '_ {
    config
        .storage
        .ranking()
        .filter(move |format| config.multi_planar || format.memory_planes() == 1)
}
