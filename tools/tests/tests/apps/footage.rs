// SPDX-License-Identifier: GPL-2.0

//! What the camera is fed, and so what a reader has to see.
//!
//! A scene is a grid of tiles, each of another colour. From one scene to the next the colours move
//! on by a tile. So a mirrored, skewed or torn frame is no scene, and a frozen reader sees only one.

use crate::background::{command, Background};
use rcam_tests::system::{Module, Scratch, Vm};
use std::{collections::BTreeSet, fs};

pub const CAMERA: &str = "/dev/video0";
pub const FEED: &str = "/dev/video1";

pub const WIDTH: usize = 640;
pub const HEIGHT: usize = 480;
/// The length of a frame of red, green and blue bytes.
pub const RGB_BYTES: usize = WIDTH * HEIGHT * 3;

const TILE: usize = 160;

/// None is in the test picture, and none is so strong that clipping would hide a wrong range.
const COLOURS: [[u8; 3]; (WIDTH / TILE) * (HEIGHT / TILE)] = [
    [220, 40, 40],
    [40, 200, 60],
    [50, 70, 220],
    [230, 150, 30],
    [130, 40, 170],
    [30, 160, 170],
    [230, 220, 120],
    [110, 70, 30],
    [240, 140, 190],
    [30, 40, 90],
    [150, 200, 240],
    [100, 130, 50],
];

pub const SCENES: usize = 5;
/// How many of them a reader has to see, and within how many frames.
const SCENES_WANTED: usize = 3;
const FRAME_LIMIT: usize = 300;

/// How far a value may be off after the trip through Y'CbCr. BT.709 for BT.601 is off by over 20.
const TOLERANCE: u8 = 5;
/// How far from its edge a tile's chroma may be mixed with its neighbour's.
const FRINGE: usize = 4;

fn colour(scene: usize, x: usize, y: usize) -> [u8; 3] {
    COLOURS[(scene + y / TILE * (WIDTH / TILE) + x / TILE) % COLOURS.len()]
}

fn pixels() -> impl Iterator<Item = (usize, usize)> {
    (0..HEIGHT).flat_map(|y| (0..WIDTH).map(move |x| (x, y)))
}

/// One scene, as red, green and blue bytes.
pub fn draw(scene: usize) -> Vec<u8> {
    pixels().flat_map(|(x, y)| colour(scene, x, y)).collect()
}

/// The manual's virtual webcam, with ffmpeg feeding it the scenes in a loop.
pub struct Webcam<'vm> {
    _producer: Background,
    _module: Module<'vm>,
}

impl<'vm> Webcam<'vm> {
    /// Returns once the first frame is fed, so a reader has no excuse for the test picture.
    pub fn start(vm: &'vm Vm, scratch: &Scratch) -> Self {
        let module = Module::simulator(vm, &["feed=1"]);

        let [scenes, progress] = ["scenes.rgb", "progress"].map(|name| scratch.join(name));
        fs::write(&scenes, (0..SCENES).flat_map(draw).collect::<Vec<_>>()).unwrap();

        // The low rate leaves the processors to the reader.
        let mut ffmpeg = command(&format!(
            "ffmpeg -loglevel warning -progress {} -re -stream_loop -1 \
             -f rawvideo -pixel_format rgb24 -video_size {WIDTH}x{HEIGHT} -framerate 2 -i {} \
             -pix_fmt yuv420p -f v4l2 {FEED}",
            progress.display(),
            scenes.display()
        ));
        let mut producer = Background::start(scratch, &mut ffmpeg);
        producer.wait_for("a fed frame", || {
            let report = fs::read_to_string(&progress).ok()?;
            let mut counts = report.lines().flat_map(|line| line.strip_prefix("frame="));
            // ffmpeg counts a frame before it writes it.
            counts.find(|count| count.parse().is_ok_and(|count: u32| count > 1))?;
            Some(())
        });

        Self {
            _producer: producer,
            _module: module,
        }
    }
}

/// Checks that each RGB frame that `next` gives is a scene, and that the scenes change.
pub fn check_frames(mut next: impl FnMut() -> Vec<u8>) {
    let mut seen = BTreeSet::new();
    for _ in 0..FRAME_LIMIT {
        seen.insert(scene_of(&next()));
        if seen.len() == SCENES_WANTED {
            return;
        }
    }
    panic!("{FRAME_LIMIT} frames showed only the scenes {seen:?}");
}

/// The number of the scene that an RGB frame has to show.
pub fn scene_of(frame: &[u8]) -> usize {
    assert_eq!(frame.len(), RGB_BYTES, "the length of a frame");
    let pixel = |x, y| &frame[(y * WIDTH + x) * 3..][..3];
    let shows = |scene, x, y| {
        let mut values = pixel(x, y).iter().zip(colour(scene, x, y));
        values.all(|(seen, fed)| seen.abs_diff(fed) <= TOLERANCE)
    };

    let scene = (0..SCENES).find(|&scene| shows(scene, FRINGE, FRINGE));
    let scene = scene.unwrap_or_else(|| panic!("no scene starts with {:?}", pixel(FRINGE, FRINGE)));
    let inner = |position| (FRINGE..TILE - FRINGE).contains(&(position % TILE));
    for (x, y) in pixels().filter(|&(x, y)| inner(x) && inner(y)) {
        assert!(
            shows(scene, x, y),
            "({x}, {y}) of scene {scene} is {:?}, not {:?}",
            pixel(x, y),
            colour(scene, x, y)
        );
    }
    scene
}
