// SPDX-License-Identifier: GPL-2.0

//! Running `rust/pixel` on this processor, with ordinary memory in place of DMA buffers.

use pixel::{Encoding, Footage, Format, Fourcc, Layout, Picture, Range, Sink, Size, Source};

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

/// The colour planes of a frame.
#[derive(Default)]
pub struct Frame(pub [Vec<u8>; pixel::MAX_PLANES]);

impl Sink for Frame {
    fn write_row(&mut self, plane: usize, row: &[u8]) {
        self.0[plane].extend_from_slice(row);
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
    frames: [Frame; 4],
    scratch: Vec<u8>,
}

impl Default for Renderer {
    fn default() -> Self {
        let width = pixel::MAX_FOOTAGE_SIZE.width;
        Self {
            frames: Default::default(),
            scratch: vec![0; Footage::scratch_len(width, width)],
        }
    }
}

impl Renderer {
    /// Draws `picture`: its pattern, or else the `shot` of footage.
    pub fn draw(&mut self, picture: &Picture, shot: Option<(&Footage, &[u8])>) -> &Frame {
        self.frames.rotate_left(1);
        let frame = &mut self.frames[0];
        frame.0.iter_mut().for_each(Vec::clear);

        let scratch = &mut self.scratch;
        let result = match shot {
            None => pixel::render(picture, scratch, frame),
            Some((footage, bytes)) => {
                pixel::render_footage(picture, footage, &mut Bytes(bytes), scratch, frame)
            }
        };
        result.expect("a picture that can be drawn");
        frame
    }
}
