// SPDX-License-Identifier: GPL-2.0

//! The formats, sizes and intervals that a sensor and a DMA writer have in common.
//!
//! An application lists them with an ioctl for each entry, and a sensor gives its own with a call
//! for each. So the sensor's answers are kept, until a flip, a crop or a link may have changed
//! them: see [`Chain::revision`].

use crate::{options::Options, storage::Recipe, writer::Writer};
use core::cell::{OnceCell, RefCell, RefMut};
use kernel::{prelude::*, sync::Arc};
use media::{
    compat::{EDEADLK, ENOLINK},
    helpers::Chain,
    pixel::{BusCode, Format, Fourcc, Interval, Size, SizeRange, MAX_SIZE},
    v4l2::{colorimetry::Conversions, subdev::CodeInfo, video::FormatInfo},
};

/// The sizes that the driver takes, whatever the sensor offers.
pub(crate) const LIMITS: SizeRange = SizeRange {
    min: Size::new(1, 1),
    max: MAX_SIZE,
    step: Size::new(1, 1),
};

/// A format that an application can set.
pub(crate) struct Offer {
    pub(crate) format: &'static Format,
    /// The bus code to ask the sensor for. There is none if the application configures the sensor,
    /// or has not linked one yet.
    pub(crate) code: Option<BusCode>,
    pub(crate) conversions: Conversions,
    sizes: OnceCell<Sizes>,
}

impl Offer {
    pub(crate) fn info(&self) -> FormatInfo {
        FormatInfo {
            fourcc: self.format.fourcc,
            conversions: self.conversions,
        }
    }
}

/// The sizes of an [`Offer`].
pub(crate) struct Sizes {
    /// Those that the sensor grants and the DMA writer can write.
    pub(crate) ranges: KVec<SizeRange>,
    /// The length of the sensor's own list. Not every sensor has one.
    pub(crate) listed: usize,
}

/// What holds at one revision of the sensor.
#[derive(Default)]
pub(crate) struct Lists {
    revision: Option<u64>,
    /// The most preferred first.
    pub(crate) offers: KVec<Offer>,
    /// The last mode that was asked about, with its intervals.
    intervals: Option<((Fourcc, Size), KVec<Interval>)>,
}

impl Lists {
    pub(crate) fn find(&self, fourcc: Fourcc) -> Result<&Offer> {
        let mut offers = self.offers.iter();
        offers.find(|it| it.format.fourcc == fourcc).ok_or(EINVAL)
    }
}

/// Reads a sensor's lists when they are needed, and keeps them.
pub(crate) struct Catalogue {
    writer: Arc<Writer>,
    options: Arc<Options>,
    sensor: Chain,
    lists: RefCell<Lists>,
}

impl Catalogue {
    pub(crate) fn new(writer: Arc<Writer>, options: Arc<Options>, sensor: Chain) -> Self {
        Self {
            writer,
            options,
            sensor,
            lists: RefCell::default(),
        }
    }

    /// Lends the lists as they are now.
    pub(crate) fn lists(&self) -> Result<RefMut<'_, Lists>> {
        let mut lists = self.lists.try_borrow_mut().map_err(|_| EDEADLK)?;
        let revision = Some(self.sensor.revision());
        if lists.revision != revision {
            *lists = Lists {
                revision,
                offers: self.read_offers()?,
                intervals: None,
            };
        }
        Ok(lists)
    }

    /// Lists the formats that the node's API can express, whether they can be made or not.
    pub(crate) fn known(&self) -> impl Iterator<Item = &Recipe> {
        let recipes = self.writer.storage.recipes().iter();
        recipes.filter(|it| self.options.multi_planar || it.format.memory_planes() == 1)
    }

    fn read_offers(&self) -> Result<KVec<Offer>> {
        // The list of a media-centric node must not depend on the rest of the pipeline.
        let sent = match (!self.options.media_centric).then(|| self.sensor.codes()) {
            None | Some(Err(ENOLINK)) => None,
            Some(codes) => Some(codes?),
        };
        let all_sent = sent.iter().flatten().map(|info| info.code);
        let favourite = self.writer.extensions.favourite(all_sent);

        let mut offers = KVec::with_capacity(self.known().count(), GFP_KERNEL)?;
        for Recipe { format, codes } in self.known() {
            let chosen = codes.iter().find_map(|&code| match &sent {
                Some(sent) => sent.iter().find(|info| info.code == code).map(Some),
                None => Some(None),
            });
            let Some(chosen) = chosen else { continue };
            let offer = Offer {
                format,
                code: chosen.map(|info: &CodeInfo| info.code),
                conversions: chosen.map_or(Conversions::NONE, |info| info.conversions),
                sizes: OnceCell::new(),
            };
            let is_favourite = favourite.is_some() && offer.code == favourite;
            let place = match is_favourite {
                true => offers.partition_point(|it: &Offer| it.code == favourite),
                false => offers.len(),
            };
            offers.insert_within_capacity(place, offer)?;
        }
        Ok(offers)
    }

    /// Returns the sizes of one of the offers in [`Catalogue::lists`].
    pub(crate) fn sizes<'a>(&self, offer: &'a Offer) -> Result<&'a Sizes> {
        if let Some(sizes) = offer.sizes.get() {
            return Ok(sizes);
        }
        let (listed, granted) = match offer.code {
            Some(code) => {
                let listed = self.sensor.frame_sizes(code)?;
                (listed.len(), self.sensor.granted_sizes(code, &listed)?)
            }
            None => (1, kernel::kvec![LIMITS]?),
        };

        let mut ranges = KVec::with_capacity(granted.len(), GFP_KERNEL)?;
        for mut range in granted {
            range.max.width = range.max.width.min(LIMITS.max.width);
            range.max.height = range.max.height.min(LIMITS.max.height);
            if let Some(range) = self.writer.sizes(offer.format, range) {
                ranges.push_within_capacity(range)?;
            }
        }
        Ok(offer.sizes.get_or_init(|| Sizes { ranges, listed }))
    }

    /// Returns the interval at `index` of the list for one mode.
    pub(crate) fn interval(&self, fourcc: Fourcc, size: Size, index: usize) -> Result<Interval> {
        let mut lists = self.lists()?;

        // Index 0 always asks the sensor: a new format can change the intervals within a revision.
        let is_kept = |(mode, _): &(_, _)| *mode == (fourcc, size) && index > 0;
        if !lists.intervals.as_ref().is_some_and(is_kept) {
            // The sensor may have sizes that this format has not.
            let offer = lists.find(fourcc)?;
            let ranges = &self.sizes(offer)?.ranges;
            if !ranges.is_empty() && !ranges.iter().any(|range| range.contains(size)) {
                return Err(EINVAL);
            }
            let code = offer.code.ok_or(ENOTTY)?;
            lists.intervals = Some(((fourcc, size), self.sensor.frame_intervals(code, size)?));
        }
        let interval = lists.intervals.as_ref().and_then(|(_, all)| all.get(index));
        interval.copied().ok_or(EINVAL)
    }
}
