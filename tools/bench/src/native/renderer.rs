// SPDX-License-Identifier: GPL-2.0

//! Running `rust/imaging` on this processor, with ordinary memory in place of DMA buffers.

use imaging::{Band, Block, Effects, Footage, JpegEncoder, Picture, Runs, Sink, Source};
use pixel::{Encoding, Format, Fourcc, Layout, Model, Range, Size};

/// Returns the format with that fourcc.
pub fn format(fourcc: &[u8; 4]) -> &'static Format {
    Format::find(Fourcc::new(fourcc)).expect("a known format")
}

/// Describes footage in the camera's default colorimetry.
pub fn footage(fourcc: &[u8; 4], size: Size) -> Footage {
    Footage {
        format: format(fourcc),
        size,
        encoding: Encoding::Bt601,
        range: Range::Limited,
    }
}

/// Returns the length of a frame without padding.
pub fn frame_len(format: &'static Format, size: Size) -> usize {
    let layout = Layout::tight(format, size).expect("a layout");
    layout.memory_bytes(0) as usize
}

/// The rows of a frame, in the order in which they came.
#[derive(Default)]
pub struct Frame {
    memory: Vec<u8>,
    len: usize,
}

impl Frame {
    /// Returns what has been written.
    pub fn bytes(&self) -> &[u8] {
        &self.memory[..self.len]
    }

    fn next(&mut self, len: usize) -> &mut [u8] {
        self.len += len;
        &mut self.memory[self.len - len..self.len]
    }
}

/// Writes as the simulated DMA engine does.
impl Sink for Frame {
    fn write_row(&mut self, _plane: usize, row: &[u8]) {
        self.next(row.len()).copy_from_slice(row);
    }

    fn write_runs(&mut self, _plane: usize, row: Runs<'_>) {
        let bytes = row.bytes();
        let mut targets = self.next(bytes.len()).chunks_exact_mut(size_of::<Block>());
        for (block, count) in row.blocks() {
            for target in targets.by_ref().take(count) {
                for (to, word) in target.chunks_exact_mut(size_of::<u64>()).zip(block) {
                    to.copy_from_slice(&word.to_ne_bytes());
                }
            }
        }
        let rest = targets.into_remainder();
        rest.copy_from_slice(&bytes[bytes.len() - rest.len()..]);
    }

    fn write_band(&mut self, band: &Band<'_>) {
        for (plane, rows) in band.planes() {
            (0..rows.count).for_each(|_| match rows.runs {
                Some(runs) => self.write_runs(plane, runs),
                None => self.write_row(plane, rows.bytes),
            });
        }
    }
}

struct Bytes<'a>(&'a [u8]);

impl Source for Bytes<'_> {
    fn read(&mut self, offset: u32, into: &mut [u8]) {
        into.copy_from_slice(&self.0[offset as usize..][..into.len()]);
    }
}

/// Draws into four frames in turn, as a stream does.
pub struct Renderer {
    /// What is done to each frame.
    pub effects: Effects,
    frames: [Frame; 4],
    scratch: Vec<u8>,
    jpeg: Vec<u8>,
}

impl Default for Renderer {
    fn default() -> Self {
        let width = pixel::MAX_SIZE.width;
        Self {
            effects: Effects::NONE,
            frames: Default::default(),
            scratch: vec![0; Effects::scratch_len(width, width)],
            jpeg: vec![0; JpegEncoder::scratch_len(width)],
        }
    }
}

impl Renderer {
    /// Draws `picture`: its pattern, or else the `shot` of footage.
    pub fn draw(&mut self, picture: &Picture, shot: Option<(&Footage, &[u8])>) -> &Frame {
        self.frames.rotate_left(1);
        let frame = &mut self.frames[0];
        let len = frame_len(picture.format, picture.size);
        frame.memory.resize(len, 0);
        frame.len = 0;

        let (effects, scratch) = (&self.effects, &mut self.scratch);
        let mut render = |picture: &Picture, sink: &mut dyn Sink| {
            let result = match shot {
                None => effects.render(picture, scratch, sink),
                Some((footage, bytes)) => {
                    effects.render_footage(picture, footage, &mut Bytes(bytes), scratch, sink)
                }
            };
            result.expect("a picture that can be drawn");
        };

        if picture.format.model() == Model::Compressed {
            let mut append = |bytes: &[u8]| frame.write_row(0, bytes);
            let encoder = JpegEncoder::new(picture.size, &mut self.jpeg, &mut append);
            let mut encoder = encoder.expect("a size that can be encoded");
            let format = JpegEncoder::best_input(picture.size);
            render(&Picture { format, ..*picture }, &mut encoder);
            encoder.finish();
        } else {
            render(picture, frame);
        }
        frame
    }
}
