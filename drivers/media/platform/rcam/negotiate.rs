// SPDX-License-Identifier: GPL-2.0

//! Finding the format that is nearest to what an application asks for, and applying it.

use crate::{
    catalogue::{Catalogue, Offer},
    config::Config,
};
use kernel::prelude::*;
use media::{
    format::{BusFormat, Colorimetry, Colorspace, Conversions, FormatRequest, PixFormat},
    pixel::{select_size, Layout, Size, SizeRange, MAX_PLANES},
    subdev::Remote,
};

/// The sizes that the driver takes, whatever the sensor offers.
const LIMITS: SizeRange = SizeRange {
    min: Size::new(1, 1),
    max: Size::new(7680, 4320),
    step: Size::new(1, 1),
};

/// The outcome of a negotiation.
#[derive(Clone, Copy)]
pub(crate) struct Agreement {
    pub(crate) memory: PixFormat,
    /// What the sensor has to send for it, unless that is left to the application.
    bus: Option<BusFormat>,
}

/// Knows what a sensor and a DMA writer can do together.
pub(crate) struct Negotiator {
    config: Config,
    pub(crate) sensor: Remote,
    pub(crate) catalogue: Catalogue,
}

impl Negotiator {
    pub(crate) fn new(config: Config, sensor: Remote) -> Result<Self> {
        Ok(Self {
            config,
            catalogue: Catalogue::new(config, &sensor)?,
            sensor,
        })
    }

    /// Lists the sizes in which `offer` can be had.
    pub(crate) fn sizes(&self, offer: Offer) -> impl Iterator<Item = SizeRange> + '_ {
        let mut of_sensor = offer
            .source
            .map(|source| self.sensor.frame_sizes(source.code));
        let mut of_writer = Some(LIMITS);
        let ranges = core::iter::from_fn(move || match &mut of_sensor {
            Some(ranges) => ranges.next(),
            None => of_writer.take(),
        });

        ranges.filter_map(|mut range| {
            range.max.width = range.max.width.min(LIMITS.max.width);
            range.max.height = range.max.height.min(LIMITS.max.height);
            range.aligned(offer.format.step())
        })
    }

    /// Finds the nearest format to `request`. Nothing changes, in the sensor either.
    pub(crate) fn negotiate(&self, request: &FormatRequest) -> Result<Agreement> {
        let offer = self
            .catalogue
            .find(request.fourcc)
            .or(self.catalogue.preferred())?;
        let format = offer.format;
        let size = select_size(request.size, self.sizes(offer)).ok_or(EINVAL)?;
        let set_csc = request.set_csc && offer.conversions() != Conversions::NONE;

        let bus = offer.source.map(|source| {
            self.sensor.try_format(BusFormat {
                code: source.code,
                size,
                colorimetry: if set_csc {
                    request.colorimetry
                } else {
                    Colorimetry::default()
                },
                set_csc,
            })
        });
        let bus = bus.transpose()?;

        let (size, colorimetry) = match bus {
            Some(bus) if bus.colorimetry.space != Colorspace::DEFAULT => {
                (bus.size, bus.colorimetry)
            }
            Some(bus) => (bus.size, Colorimetry::usual(format.model())),
            // The application has configured the sensor, and tells us what it sends.
            None => (
                size,
                Colorimetry::granted(format.model(), request.colorimetry),
            ),
        };
        let strides = if self.config.padding {
            request.strides
        } else {
            [0; MAX_PLANES]
        };

        Ok(Agreement {
            memory: PixFormat {
                format,
                size,
                layout: Layout::new(format, size, strides).ok_or(EINVAL)?,
                colorimetry,
                set_csc,
            },
            bus: bus.map(|bus| BusFormat { set_csc, ..bus }),
        })
    }

    /// Puts the sensor's part of `agreement` into effect, or leaves the sensor as it was.
    pub(crate) fn apply(&self, agreement: &Agreement) -> Result {
        let Some(wanted) = agreement.bus else {
            return Ok(());
        };
        let old = self.sensor.format()?;
        if same_picture(&old, &wanted) {
            return Ok(());
        }

        let outcome = self.sensor.set_format(wanted);
        let outcome = outcome.and_then(|got| same_picture(&got, &wanted).then_some(()).ok_or(EIO));
        if outcome.is_err() {
            // The sensor may have got half-way. If it refuses this too, STREAMON finds out.
            let _ = self.sensor.set_format(BusFormat {
                set_csc: true,
                ..old
            });
        }
        outcome
    }

    /// Chooses the format for a new node: what the sensor sends already, where that is possible.
    pub(crate) fn initial_agreement(&self) -> Result<Agreement> {
        let present = self.sensor.format()?;
        let offer = self.catalogue.made_from(present.code).next();
        let agreement = self.negotiate(&FormatRequest {
            fourcc: offer.map_or(self.catalogue.preferred(), Ok)?.format.fourcc,
            size: present.size,
            strides: [0; MAX_PLANES],
            colorimetry: Colorimetry::default(),
            set_csc: false,
        })?;
        self.apply(&agreement)?;
        Ok(agreement)
    }
}

fn same_picture(a: &BusFormat, b: &BusFormat) -> bool {
    (a.code, a.size, a.colorimetry) == (b.code, b.size, b.colorimetry)
}
