// SPDX-License-Identifier: GPL-2.0

//! The files that the manual's commands name, and what a reader has to see of them.
//!
//! Each frame of a clip is the [`Chart`] with its number in a band across the middle. Unlike
//! numbered noise, that survives scaling and compression.

use super::terminal::{Terminal, TIME_LIMIT};
use crate::{
    common::HD,
    feed::rig::SMALL,
    stock_only::recording::{packed, read_frames},
};
use rcam_tests::{
    image::{formats::*, Chart, Frame, Tolerance},
    uapi::*,
    v4l2::{Format, Size},
};
use std::{collections::BTreeSet, fs, sync::OnceLock};

/// The size, the length and the rate of the short clip.
pub const SIZE: Size = SMALL;
pub const FRAMES: u32 = 12;
pub const RATE: u32 = 25;

/// The size of a DSLR's live view.
pub const DSLR: Size = Size::new(1024, 680);

/// A long clip repeats these few frames, at a rate that leaves the processors time for a reader.
pub const LONG_FRAMES: u32 = 3;
const LONG_RATE: u32 = 5;

/// The band has two cells for each bit of the number: white and black for 1, black and white for 0.
const BITS: u32 = 4;

/// The files, of which none says what its Y'CbCr matrix is.
pub struct Footage {
    /// An MP4 file of [`FRAMES`] frames.
    pub short: Vec<u8>,
    /// One that plays for longer than a command may run, so that no reader comes too late for it.
    pub long: Vec<u8>,
    /// Long ones that decode to exactly what [`draw`] gives.
    pub large: [(Size, Vec<u8>); 2],
    /// The frames of the short clip, each as a JPEG image.
    pub jpegs: Vec<Vec<u8>>,
    /// The chart without a number, as a PNG image.
    pub still: Vec<u8>,
}

impl Footage {
    /// ffmpeg takes seconds to start under emulation, so the first test makes the files for all.
    pub fn get(terminal: &Terminal) -> &'static Self {
        static FOOTAGE: OnceLock<Footage> = OnceLock::new();
        FOOTAGE.get_or_init(|| Self::encode(terminal))
    }

    fn encode(terminal: &Terminal) -> Self {
        let input = |name: &str, size, frames, rate| {
            terminal.rig.file(name, draw(size, frames).concat());
            format!("-f rawvideo -pix_fmt yuv420p -s {size:?} -r {rate} -i {name}")
        };
        let short = input("short", SIZE, FRAMES, RATE);
        let [long, hd, dslr] = [("long", SIZE), ("hd", HD), ("dslr", DSLR)]
            .map(|(name, size)| input(name, size, LONG_FRAMES, LONG_RATE));
        let (still, _) = terminal.rig.chart("still.ppm", SIZE);
        // GStreamer's decoder takes no lossless H.264.
        let [lossy, lossless] = [10, 0].map(|qp| format!("-preset ultrafast -qp {qp}"));
        terminal.run(&format!(
            "ffmpeg -v warning {short} {long} {hd} {dslr} -i {still} \
             -map 0 {lossy} short.mp4 -map 1 {lossy} 0.mp4 \
             -map 2 {lossless} 1.mp4 -map 3 {lossless} 2.mp4 \
             -map 0 -pix_fmt yuvj422p -start_number 0 %d.jpg -map 4 -update 1 still.png"
        ));

        let repeats = TIME_LIMIT.as_secs() as u32 * LONG_RATE / LONG_FRAMES;
        let inputs = [0, 1, 2].map(|it| format!("-stream_loop {repeats} -i {it}.mp4"));
        let outputs = [0, 1, 2].map(|it| format!("-map {it} -c copy long{it}.mp4"));
        let arguments = [inputs, outputs].concat().join(" ");
        terminal.run(&format!("ffmpeg -v warning {arguments}"));

        let read = |name: &str| fs::read(terminal.rig.scratch.join(name)).unwrap();
        Self {
            short: read("short.mp4"),
            long: read("long0.mp4"),
            large: [(HD, read("long1.mp4")), (DSLR, read("long2.mp4"))],
            jpegs: Vec::from_iter((0..FRAMES).map(|it| read(&format!("{it}.jpg")))),
            still: read("still.png"),
        }
    }
}

/// The first `count` frames of a clip, in YU12.
pub fn draw(size: Size, count: u32) -> Vec<Vec<u8>> {
    let chart = Chart::draw(&Format::new(YUV420.fourcc, size));
    let Size { width, height } = size;
    let numbered = |number: u32| {
        let band = Vec::from_iter((0..width).map(|x| {
            let cell = x * 2 * BITS / width;
            [16, 235][(((number >> (cell / 2)) ^ cell) & 1) as usize]
        }));
        let mut frame = chart.clone();
        for y in height * 11 / 24..height * 13 / 24 {
            frame[(y * width) as usize..][..band.len()].copy_from_slice(&band);
        }
        frame
    };
    (0..count).map(numbered).collect()
}

/// The number of a frame in Y'CbCr or RGB, if it is one of a clip.
pub fn number_in(frame: &Frame) -> Option<u32> {
    let Size { width, height } = frame.format().size;
    let level = |cell: u32| frame.level((2 * cell + 1) * width / (4 * BITS), height / 2);
    let bit = |index: u32| {
        let contrast = level(2 * index) - level(2 * index + 1);
        (contrast.abs() > 0.4).then_some(u32::from(contrast > 0.0) << index)
    };
    (0..BITS).map(bit).sum()
}

/// The same number, after a check of the colours. The clip has to fill the frame.
pub fn checked_number_in(frame: &Frame) -> Option<u32> {
    // An edge, and so the band, rings through a block of 16 of the clip's pixels.
    let tolerance = Tolerance {
        pixels: 16 * frame.format().size.height / SIZE.height,
        steps: 8.0,
    };
    number_in(frame).inspect(|_| Chart::fed_in(frame.format()).check_within(frame, tolerance))
}

/// Checks the numbers of the frames that a reader gets while a clip plays in real time.
///
/// The test picture may come first, and a busy host may cost any frame. But once the clip has
/// begun nothing else may come, and the picture has to move.
#[track_caller]
pub fn check_plays(numbers: impl Iterator<Item = Option<u32>>) {
    let mut seen = BTreeSet::new();
    let mut numbers = numbers.skip_while(Option::is_none);
    while seen.len() < LONG_FRAMES as usize {
        seen.insert(numbers.next().flatten().expect("a frame of the clip"));
    }
}

/// Checks that a file in YU12 has each frame of the short clip once and in order, and then no
/// more of it.
#[track_caller]
pub fn check_whole_clip(terminal: &Terminal, name: &str) {
    let mut format = packed(YUV420, SIZE);
    format.colorimetry.ycbcr_enc = V4L2_YCBCR_ENC_601;
    format.colorimetry.quantization = V4L2_QUANTIZATION_LIM_RANGE;
    let frames = read_frames(&terminal.rig.scratch.join(name), &format);
    let mut expected = Vec::from_iter((0..FRAMES).map(Some));
    expected.resize(frames.len().max(expected.len()), None);
    assert_eq!(
        Vec::from_iter(frames.iter().map(checked_number_in)),
        expected
    );
}

/// Checks the same of a compressed file.
#[track_caller]
pub fn check_decodes_to_whole_clip(terminal: &Terminal, name: &str) {
    terminal.run(&format!(
        "ffmpeg -v warning -xerror -i {name} -fps_mode passthrough -pix_fmt yuv420p decoded.yuv"
    ));
    check_whole_clip(terminal, "decoded.yuv");
}

/// What a camera has to show of [`Footage::still`].
pub fn still() -> Chart {
    Chart::fed_in(&Format::new(RGB24.fourcc, SIZE))
}
