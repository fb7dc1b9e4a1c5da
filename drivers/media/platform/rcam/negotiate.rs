// SPDX-License-Identifier: GPL-2.0

//! Finding the format that is nearest to what an application asks for, and applying it.

use crate::{
    catalogue::{Catalogue, Offer},
    config::Config,
    source::Source,
};
use kernel::{prelude::*, sync::Arc};
use media::{
    helpers::{Chain, FormatRequest, ImageFormat},
    pixel::{select_size, Format, Fourcc, Layout, Size, SizeRange, MAX_PLANES},
    v4l2::{
        colorimetry::{Colorimetry, Colorspace, Conversions},
        format::BusFormat,
    },
};

/// The sizes that the driver takes, whatever the sensor offers.
const LIMITS: SizeRange = SizeRange {
    min: Size::new(1, 1),
    max: Size::new(7680, 4320),
    step: Size::new(1, 1),
};

/// The size of a new node whose sensor does not suggest one.
const DEFAULT_SIZE: Size = Size::new(640, 480);

/// The outcome of a negotiation.
pub(crate) struct Agreement {
    pub(crate) memory: ImageFormat,
    /// What the sensor has to send for it, unless that is not ours to choose.
    bus: Option<BusFormat>,
}

/// Knows what a sensor and a DMA writer can do together.
pub(crate) struct Negotiator {
    config: Arc<Config>,
    source: Source,
    pub(crate) sensor: Chain,
}

impl Negotiator {
    pub(crate) fn new(config: Arc<Config>, source: Source) -> Self {
        Self {
            config,
            sensor: source.to_chain(),
            source,
        }
    }

    pub(crate) fn catalogue(&self) -> Result<Catalogue<'_>> {
        Catalogue::new(&self.config, &self.sensor)
    }

    pub(crate) fn offer(&self, fourcc: Fourcc) -> Result<Offer> {
        Catalogue::look_up(&self.config, &self.sensor, fourcc)
    }

    /// Lists the sizes in which `offer` can be had. Not every sensor has a list.
    pub(crate) fn sizes(&self, offer: Offer) -> impl Iterator<Item = SizeRange> + '_ {
        let mut of_sensor = offer
            .source
            .map(|source| self.sensor.granted_sizes(source.code));
        let mut of_writer = Some(LIMITS);
        let ranges = core::iter::from_fn(move || match &mut of_sensor {
            Some(ranges) => ranges.next(),
            None => of_writer.take(),
        });

        ranges.filter_map(move |mut range| {
            range.max.width = range.max.width.min(LIMITS.max.width);
            range.max.height = range.max.height.min(LIMITS.max.height);
            self.config.sizes(offer.format, range)
        })
    }

    /// Returns how many entries the sensor's own list of sizes for `offer` has, up to two.
    pub(crate) fn listed_sizes(&self, offer: Offer) -> usize {
        offer.source.map_or(1, |source| {
            self.sensor.frame_sizes(source.code).take(2).count()
        })
    }

    /// Returns whether `offer` can be had in any size.
    pub(crate) fn works(&self, offer: Offer) -> bool {
        if !self.config.limits_sizes() {
            true
        } else if self.listed_sizes(offer) > 0 {
            self.sizes(offer).next().is_some()
        } else {
            self.fit(offer, &plain_request(offer, DEFAULT_SIZE))
                .is_ok_and(|it| it.is_some())
        }
    }

    /// Finds the nearest format to `request`. Nothing changes, in the sensor either.
    pub(crate) fn negotiate(&self, request: &FormatRequest) -> Result<Agreement> {
        let wanted = match self.offer(request.fourcc) {
            Err(EINVAL) => None,
            offer => self.fit(offer?, request)?,
        };
        if let Some(agreement) = wanted {
            return Ok(agreement);
        }
        for offer in self.catalogue()?.offers() {
            if let Some(agreement) = self.fit(offer, request)? {
                return Ok(agreement);
            }
        }
        Err(EINVAL)
    }

    /// Finds the nearest size to that of `request` in which the DMA writer can write `offer`.
    fn fit(&self, offer: Offer, request: &FormatRequest) -> Result<Option<Agreement>> {
        let format = offer.format;

        // Without a list, the sensor's answer below decides.
        let size = select_size(request.size, self.sizes(offer))
            .or_else(|| select_size(request.size, self.config.sizes(format, LIMITS)));
        let Some(size) = size else {
            return Ok(None);
        };
        let set_csc = request.set_csc && offer.conversions() != Conversions::NONE;

        let bus = offer.source.map(|source| {
            self.ask_sensor(BusFormat {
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
            Some(bus) => (bus.size, Colorimetry::usual(format.color_model())),
            // The application configures the sensor, and tells us what it sends.
            None => (
                size,
                Colorimetry::granted(format.color_model(), request.colorimetry),
            ),
        };

        let layout = self.layout(format, size, request.strides);
        Ok(layout
            .filter(|layout| self.config.takes(layout))
            .map(|layout| Agreement {
                memory: ImageFormat {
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
        match self.sensor.try_format(wish) {
            // It has one fixed format.
            Err(ENOTTY) => self.sensor.sensor_format(),
            // Some will not even try while they stream. The wish is from their own lists.
            Err(EBUSY) => Ok(BusFormat {
                colorimetry: match self.sensor.sensor_format()? {
                    present if present.code == wish.code => present.colorimetry,
                    _ => Colorimetry::default(),
                },
                ..wish
            }),
            answer => answer,
        }
    }

    fn layout(
        &self,
        format: &Format,
        size: Size,
        mut strides: [u32; MAX_PLANES],
    ) -> Option<Layout> {
        let packed = Layout::new(format, size, [0; MAX_PLANES])?;
        for (plane, stride) in strides.iter_mut().enumerate() {
            *stride = self
                .config
                .stride(format, *stride, packed.memory_stride(plane));
        }
        Layout::new(format, size, strides)
    }

    /// Puts the sensor's part of `agreement` into effect, or leaves the sensor as it was.
    pub(crate) fn apply(&self, agreement: &Agreement) -> Result {
        let Some(wanted) = agreement.bus else {
            return Ok(());
        };
        self.source.reconfigure(|is_running| {
            let old = self.sensor.sensor_format()?;
            if is_running {
                return same_picture(&old, &wanted).then_some(()).ok_or(EBUSY);
            }

            let outcome = self.sensor.set_format(wanted);
            let outcome =
                outcome.and_then(|got| same_picture(&got, &wanted).then_some(()).ok_or(EIO));
            if outcome.is_err() {
                // The sensor may have got half-way. If it refuses this too, STREAMON finds out.
                let _ = self.sensor.set_format(old);
            }
            outcome
        })
    }

    /// Sets the sensor up for `format` again, if it has been changed or replaced behind our back.
    ///
    /// Otherwise it is left alone, because setting a format resets the timing of some sensors.
    pub(crate) fn restore(&self, format: &ImageFormat) -> Result {
        if self.config.media_centric {
            return Ok(());
        }

        // Read first: trying a format changes what some sensors report.
        let sent = self.sensor.sensor_format()?;
        let arriving = self.sensor.format()?;
        let agreement = self.negotiate(&format.as_request())?;
        let (memory, Some(wanted)) = (agreement.memory, agreement.bus) else {
            return Ok(());
        };

        // Its lists are the truth: flipping changes the Bayer order of some, but not their format.
        if (memory.format, memory.size) != (format.format, format.size) {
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
        let catalogue = self.catalogue()?;
        let present = self.sensor.format().ok();
        let offer = present.and_then(|present| catalogue.made_from(present.code).next());

        let size = offer
            .and(present)
            .map_or(DEFAULT_SIZE, |present| present.size);
        let offer = offer.map_or(catalogue.preferred(), Ok)?;
        let agreement = self.negotiate(&plain_request(offer, size))?;

        // A sensor that refuses now gets another chance at STREAMON.
        let _ = self.apply(&agreement);
        Ok(agreement.memory)
    }
}

fn plain_request(offer: Offer, size: Size) -> FormatRequest {
    FormatRequest {
        fourcc: offer.format.fourcc,
        size,
        strides: [0; MAX_PLANES],
        sizeimage: 0,
        colorimetry: Colorimetry::default(),
        set_csc: false,
    }
}

fn same_picture(a: &BusFormat, b: &BusFormat) -> bool {
    (a.code, a.size, a.colorimetry) == (b.code, b.size, b.colorimetry)
}
