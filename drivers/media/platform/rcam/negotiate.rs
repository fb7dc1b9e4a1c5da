// SPDX-License-Identifier: GPL-2.0

//! Finding the format that is nearest to what an application asks for, and applying it.

use crate::{
    catalogue::{Catalogue, Offer, LIMITS},
    options::Options,
    source::Source,
    writer::Writer,
};
use kernel::{prelude::*, sync::Arc};
use media::{
    helpers::ImageFormat,
    pixel::{select_size, Size},
    v4l2::{
        colorimetry::{Colorimetry, Colorspace, Conversions},
        format::{BusFormat, PixFormat},
        video::FormatInfo,
    },
};

/// The size of a new node whose sensor does not suggest one.
const DEFAULT_SIZE: Size = Size::new(640, 480);

/// The outcome of a negotiation.
pub(crate) struct Agreement {
    pub(crate) image: ImageFormat,
    /// What the sensor has to send for it, unless that is not ours to choose.
    bus: Option<BusFormat>,
}

/// Knows what a sensor and a DMA writer can do together.
pub(crate) struct Negotiator {
    writer: Arc<Writer>,
    source: Source,
    pub(crate) catalogue: Catalogue,
}

impl Negotiator {
    pub(crate) fn new(writer: Arc<Writer>, options: Arc<Options>, source: Source) -> Self {
        Self {
            catalogue: Catalogue::new(writer.clone(), options, source.sensor.clone()),
            writer,
            source,
        }
    }

    /// Describes the one at `index` of those `offers` that can be had in some size.
    pub(crate) fn nth_working<'a>(
        &self,
        offers: impl Iterator<Item = &'a Offer>,
        index: u32,
    ) -> Result<FormatInfo> {
        let mut earlier = 0..index;
        for offer in offers {
            if self.works(offer)? && earlier.next().is_none() {
                return Ok(offer.info());
            }
        }
        Err(EINVAL)
    }

    fn works(&self, offer: &Offer) -> Result<bool> {
        if !self.writer.limits_sizes() {
            return Ok(true);
        }
        let sizes = self.catalogue.sizes(offer)?;
        if sizes.listed > 0 {
            return Ok(!sizes.ranges.is_empty());
        }
        let request = PixFormat::new(offer.format.fourcc, DEFAULT_SIZE);
        Ok(self.fit(offer, &request).is_ok_and(|it| it.is_some()))
    }

    /// Finds the nearest format to `request`. Nothing changes, in the sensor either.
    pub(crate) fn negotiate(&self, request: &PixFormat) -> Result<Agreement> {
        let lists = self.catalogue.lists()?;
        for offer in Iterator::chain(lists.find(request.fourcc).into_iter(), &lists.offers) {
            if let Some(agreement) = self.fit(offer, request)? {
                return Ok(agreement);
            }
        }
        Err(EINVAL)
    }

    /// Finds the nearest size to that of `request` in which the DMA writer can write `offer`.
    fn fit(&self, offer: &Offer, request: &PixFormat) -> Result<Option<Agreement>> {
        let (format, ranges) = (offer.format, &self.catalogue.sizes(offer)?.ranges);

        // Without a list, the sensor's answer below decides.
        let size = select_size(request.size, ranges.iter().copied())
            .or_else(|| select_size(request.size, self.writer.sizes(format, LIMITS)));
        let Some(size) = size else {
            return Ok(None);
        };
        let set_csc = request.set_csc && offer.conversions != Conversions::NONE;

        let bus = offer.code.map(|code| {
            self.ask_sensor(BusFormat {
                code,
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
            Some(bus) => (bus.size, Colorimetry::usual(format.color_model())),
            // The application configures the sensor, and tells us what it sends.
            None => (
                size,
                Colorimetry::granted(format.color_model(), request.colorimetry),
            ),
        };

        let layout = self.writer.layout(format, size, request.strides());
        Ok(layout.map(|layout| Agreement {
            image: ImageFormat {
                format,
                size,
                layout,
                colorimetry,
                set_csc,
            },
            bus: bus.map(|bus| BusFormat { set_csc, ..bus }),
        }))
    }

    /// Returns what the sensor would make of `wish`.
    fn ask_sensor(&self, wish: BusFormat) -> Result<BusFormat> {
        match self.source.sensor.try_format(wish) {
            // It has one fixed format.
            Err(ENOTTY) => self.source.sensor.sensor_format(),
            // Some will not even try while they stream. The wish is from their own lists.
            Err(EBUSY) => Ok(BusFormat {
                colorimetry: match self.source.sensor.sensor_format()? {
                    present if present.code == wish.code => present.colorimetry,
                    _ => Colorimetry::default(),
                },
                ..wish
            }),
            answer => answer,
        }
    }

    /// Puts the sensor's part of `agreement` into effect, or leaves the sensor as it was.
    pub(crate) fn apply(&self, agreement: &Agreement) -> Result {
        let Some(wanted) = agreement.bus else {
            return Ok(());
        };
        self.source.reconfigure(|is_running| {
            let old = self.source.sensor.sensor_format()?;
            if is_running {
                return same_picture(&old, &wanted).then_some(()).ok_or(EBUSY);
            }

            let outcome = self.source.sensor.set_format(wanted);
            let outcome =
                outcome.and_then(|got| same_picture(&got, &wanted).then_some(()).ok_or(EIO));
            if outcome.is_err() {
                // The sensor may have got half-way. If it refuses this too, STREAMON finds out.
                let _ = self.source.sensor.set_format(old);
            }
            outcome
        })
    }

    /// Sets the sensor up for `image` again, if it has been changed or replaced behind our back.
    ///
    /// Otherwise it is left alone, because setting a format resets the timing of some sensors.
    pub(crate) fn restore(&self, image: ImageFormat) -> Result {
        // Read first: trying a format changes what some sensors report.
        let sent = self.source.sensor.sensor_format()?;
        let arriving = self.source.sensor.format()?;
        let agreement = self.negotiate(&image.into())?;
        let Some(wanted) = agreement.bus else {
            return Ok(());
        };

        // Its lists are the truth: flipping changes the Bayer order of some, but not their format.
        if (agreement.image.format, agreement.image.size) != (image.format, image.size) {
            return Err(EPIPE);
        }
        if !same_picture(&sent, &wanted) || (arriving.code, arriving.size) != (sent.code, sent.size)
        {
            self.apply(&agreement)?;
        }
        Ok(())
    }

    /// Chooses the format for a new node: what arrives already, where that is possible.
    pub(crate) fn initial_format(&self) -> Result<ImageFormat> {
        let request = {
            let offers = &self.catalogue.lists()?.offers;
            let arriving = self.source.sensor.format().ok().and_then(|bus| {
                let is_made = |it: &&Offer| self.writer.storage.makes(it.format, bus.code);
                Some((offers.iter().find(is_made)?, bus.size))
            });
            let (offer, size) = arriving.unwrap_or((offers.first().ok_or(EINVAL)?, DEFAULT_SIZE));
            PixFormat::new(offer.format.fourcc, size)
        };
        let agreement = self.negotiate(&request)?;

        // A sensor that refuses now gets another chance at STREAMON.
        let _ = self.apply(&agreement);
        Ok(agreement.image)
    }
}

fn same_picture(a: &BusFormat, b: &BusFormat) -> bool {
    (a.code, a.size, a.colorimetry) == (b.code, b.size, b.colorimetry)
}
