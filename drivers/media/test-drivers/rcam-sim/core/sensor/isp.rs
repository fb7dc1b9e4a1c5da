// SPDX-License-Identifier: GPL-2.0

//! The sensor's image processor: from a pattern or from footage to the bytes of a frame.

use crate::feed::FedFrame;
use kernel::prelude::*;
use media::{
    compat::zeroed_bytes,
    imaging::{self, Band, Effects, Footage, JpegEncoder, Picture, Sink},
    pixel::{BusCode, Layout, Model, MAX_PLANES, MAX_SIZE},
    sim::engine::{Cursor, Destination},
    v4l2::format::BusFormat,
};

/// How many bytes of a frame are copied at a time, while its producer cannot have the buffer back.
const PIECE: usize = 256 << 10;

/// The processor's memory, which holds a few lines.
pub(super) struct Isp {
    lines: KVVec<u8>,
    jpeg: KVVec<u8>,
}

impl Isp {
    /// Makes room for frames in the format `bus`.
    pub(super) fn new(bus: &BusFormat, has_feed: bool, has_effects: bool) -> Result<Self> {
        let width = bus.size.width;
        let lines = match (has_feed, has_effects) {
            (_, true) => Effects::scratch_len(MAX_SIZE.width, width),
            (true, false) => Footage::scratch_len(MAX_SIZE.width, width),
            (false, false) => imaging::scratch_len(width),
        };
        let jpeg = match bus.code {
            BusCode::JPEG_1X8 => JpegEncoder::scratch_len(width),
            _ => 0,
        };
        Ok(Self {
            lines: zeroed_bytes(lines, GFP_KERNEL)?,
            jpeg: zeroed_bytes(jpeg, GFP_KERNEL)?,
        })
    }

    /// Returns whether `footage` can be sent in the format `bus`. Only JPEG is ever encoded, and
    /// nothing is decoded.
    pub(super) fn can_show(footage: &Footage, bus: &BusFormat) -> bool {
        match footage.format.model() {
            Model::Compressed => footage.format.codes == [bus.code] && footage.size == bus.size,
            _ => !bus.code.is_inter_coded(),
        }
    }

    /// Writes `picture` to `frame`, with `fed` in place of the pattern if there is one.
    ///
    /// With `is_discontinuous`, a decoder has to be able to start at `fed`.
    pub(super) fn develop(
        &mut self,
        picture: &Picture,
        effects: &Effects,
        fed: Option<&FedFrame>,
        is_discontinuous: bool,
        frame: &mut Destination<'_>,
    ) -> Result {
        match fed {
            Some(fed) if passes_through(fed, picture, effects) => {
                copy(fed, is_discontinuous, frame)
            }
            _ if picture.format.model() == Model::Compressed => {
                self.compress(picture, effects, fed, frame)
            }
            _ => {
                let mut planes = Planes::new(frame, picture)?;
                render(picture, effects, fed, &mut self.lines, &mut planes)?;
                planes.result
            }
        }
    }

    #[inline(never)] // Keeps the encoder out of the stack frame of the other paths.
    fn compress(
        &mut self,
        picture: &Picture,
        effects: &Effects,
        fed: Option<&FedFrame>,
        frame: &mut Destination<'_>,
    ) -> Result {
        let (mut cursor, mut result) = (Cursor::default(), Ok(()));
        let mut write = |bytes: &[u8]| {
            result = result.and_then(|()| frame.write(&mut cursor, bytes.into()));
        };
        let picture = Picture {
            format: JpegEncoder::best_input(picture.size),
            ..*picture
        };

        let mut encoder =
            JpegEncoder::new(picture.size, &mut self.jpeg, &mut write).ok_or(EINVAL)?;
        render(&picture, effects, fed, &mut self.lines, &mut encoder)?;
        encoder.finish();
        result
    }
}

fn is_compressed(fed: &FedFrame) -> bool {
    fed.footage().format.model() == Model::Compressed
}

fn passes_through(fed: &FedFrame, picture: &Picture, effects: &Effects) -> bool {
    let footage = fed.footage();
    let same_colors = (footage.encoding, footage.range) == (picture.encoding, picture.range)
        || !fed.is_color_managed()
        || footage.format.model() != Model::Yuv;
    let same = (footage.format, footage.size) == (picture.format, picture.size) && same_colors;
    is_compressed(fed) || (same && picture.is_plain() && *effects == Effects::NONE)
}

fn copy(fed: &FedFrame, is_discontinuous: bool, frame: &mut Destination<'_>) -> Result {
    let mut cursor = Cursor::default();
    if let Some(parameter_sets) = fed.missing_parameter_sets().filter(|_| is_discontinuous) {
        frame.write(&mut cursor, parameter_sets.into())?;
    }
    for offset in (0..fed.read(|bytes| Ok(bytes.len()))?).step_by(PIECE) {
        fed.read(|bytes| {
            let (_, rest) = bytes.split_at(offset)?;
            frame.write(&mut cursor, rest.split_at(rest.len().min(PIECE))?.0)
        })?;
    }
    Ok(())
}

fn render(
    picture: &Picture,
    effects: &Effects,
    fed: Option<&FedFrame>,
    lines: &mut [u8],
    sink: &mut impl Sink,
) -> Result {
    let Some(fed) = fed else {
        return effects.render(picture, lines, sink).map_err(|_| EINVAL);
    };
    let mut source = Source {
        fed,
        result: Ok(()),
    };
    effects
        .render_footage(picture, &fed.footage(), &mut source, lines, sink)
        .map_err(|_| EINVAL)?;
    source.result
}

/// The bytes of a fed frame.
struct Source<'a> {
    fed: &'a FedFrame,
    result: Result,
}

impl imaging::Source for Source<'_> {
    fn read(&mut self, offset: u32, into: &mut [u8]) {
        let read = |()| self.fed.read(|bytes| bytes.read(offset as usize, into));
        self.result = self.result.and_then(read);
    }
}

/// Sorts rows into the planes of a frame, which follow each other without gaps: the client's
/// transfer has already left out any padding.
struct Planes<'a, 'b> {
    frame: &'a mut Destination<'b>,
    cursors: [Cursor; MAX_PLANES],
    result: Result,
}

impl<'a, 'b> Planes<'a, 'b> {
    fn new(frame: &'a mut Destination<'b>, picture: &Picture) -> Result<Self> {
        let layout = Layout::new(picture.format, picture.size, [0; MAX_PLANES]).ok_or(EINVAL)?;
        let mut cursors = [Cursor::default(); MAX_PLANES];
        let mut offset = 0usize;
        for (cursor, plane) in cursors.iter_mut().zip(layout.planes()) {
            *cursor = frame.cursor(offset)?;
            offset = offset
                .checked_add(plane.bytes().try_into()?)
                .ok_or(EINVAL)?;
        }
        Ok(Self {
            frame,
            cursors,
            result: Ok(()),
        })
    }
}

impl Sink for Planes<'_, '_> {
    fn write_row(&mut self, plane: usize, row: &[u8]) {
        self.result = self.result.and_then(|()| {
            self.frame
                .write(self.cursors.get_mut(plane).ok_or(EINVAL)?, row.into())
        });
    }

    fn write_band(&mut self, band: &Band<'_>) {
        for (plane, rows) in band.planes() {
            self.result = self.result.and_then(|()| {
                self.frame
                    .write_rows(self.cursors.get_mut(plane).ok_or(EINVAL)?, rows)
            });
        }
    }
}
