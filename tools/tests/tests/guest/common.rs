// SPDX-License-Identifier: GPL-2.0

//! The facts about the simulated camera, and the steps, that several subjects share.

use rcam_tests::{
    image::{formats, Picture, PixelFormat},
    system::{Camera, Vm, ANY_SIZE, CONTIGUOUS, IO_MC, MPLANE},
    uapi::*,
    v4l2::{
        text, BusFormat, Format, Fourcc, FrameSizes, Interval, Mapping, Queue, Size, Video, Which,
    },
    Errno, Result,
};
use std::iter;

pub const QVGA: Size = Size::new(320, 240);
pub const VGA: Size = Size::new(640, 480);
pub const HD: Size = Size::new(1280, 720);
pub const FULL_HD: Size = Size::new(1920, 1080);
pub const UHD: Size = Size::new(3840, 2160);

/// The sizes of a camera without `any_size`.
pub const SIZES: [Size; 9] = [
    QVGA,
    Size::new(640, 360),
    VGA,
    Size::new(800, 600),
    Size::new(1024, 768),
    HD,
    FULL_HD,
    Size::new(2560, 1440),
    UHD,
];

/// The smallest size of a camera with `any_size`.
pub const SMALLEST: Size = Size::new(32, 32);
/// The largest size of a camera with `any_size`.
pub const LARGEST: Size = Size::new(7680, 4320);

/// The frames a second that the sensor offers.
pub const RATES: [u32; 8] = [120, 60, 50, 30, 25, 15, 10, 5];
pub const DEFAULT_INTERVAL: Interval = Interval::fps(30);

/// The fewest buffers that a queue has.
pub const MIN_BUFFERS: u32 = 4;

/// The settings of each of a camera's five modes.
pub const MODES: [&[&str]; 5] = [&[], &[IO_MC], &[MPLANE], &[CONTIGUOUS], &[ANY_SIZE]];

/// The formats that the driver knows, and that the sensor produces only if `formats` names them.
pub const COMPRESSED: [Fourcc; 2] = [MJPG, JPEG];
pub const MJPG: Fourcc = Fourcc(V4L2_PIX_FMT_MJPEG);
pub const JPEG: Fourcc = Fourcc(V4L2_PIX_FMT_JPEG);
/// The compressed formats that a camera can only pass on, and of which no frame may be left out.
pub const INTER_CODED: [Fourcc; 2] = [H264, HEVC];
pub const H264: Fourcc = Fourcc(V4L2_PIX_FMT_H264);
pub const HEVC: Fourcc = Fourcc(V4L2_PIX_FMT_HEVC);
/// A code that stands for no format.
pub const NONSENSE: Fourcc = Fourcc::new(b"none");

/// Sets a format, which must be granted as it is.
#[track_caller]
pub fn set_format(video: &Video, format: PixelFormat, size: Size) -> Format {
    let granted = video.set_format(&Format::new(format.fourcc, size)).unwrap();
    assert_eq!((granted.fourcc, granted.size), (format.fourcc, size));
    granted
}

/// Opens the video node of a camera in any mode, and sets up a stream.
///
/// Where the video node can choose the rate, it is the highest.
#[track_caller]
pub fn prepare(camera: &Camera, format: PixelFormat, size: Size) -> Video {
    let video = camera.video();
    set_format(&video, format, size);

    if video.has(V4L2_CAP_IO_MC) {
        let sensor = camera.sensor();
        let request = BusFormat::new(format.code, size);
        sensor.set_format(Which::Active, request).unwrap();
    } else {
        video.set_interval(Interval::fps(RATES[0])).unwrap();
    }
    video
}

/// Like [`prepare`], for a test to which the format does not matter.
#[track_caller]
pub fn prepare_small(camera: &Camera) -> Video {
    prepare(camera, formats::YUYV, QVGA)
}

/// Makes a DMA-BUF of `bytes`, rounded up to whole pages, in the memory of a camera with `settings`.
/// `bytes` is at least the size of a QVGA image in GREY.
#[track_caller]
pub fn dmabuf(vm: &Vm, settings: &[&str], bytes: u32) -> Mapping {
    let lender = Camera::new(vm, settings);
    let video = lender.video();
    let mut format = set_format(&video, formats::GREY, QVGA);
    format.planes[0].sizeimage = bytes;

    let mut queue = Queue::mmap(&video, 0).unwrap();
    queue.create(1, &format).unwrap();
    queue.map_exported(0).unwrap().remove(0)
}

/// Checks that a camera has all its nodes and delivers the default picture.
#[track_caller]
pub fn check_works(camera: &Camera) {
    assert!(camera.sensor_path().is_some() && camera.media_path().is_some());
    Picture::DEFAULT.check(&prepare_small(camera).capture());
}

/// Repeats `call` until it fails, which must be because its device has gone.
#[track_caller]
pub fn check_ends_with_enodev(call: impl FnMut() -> Result<()>) {
    let error = iter::repeat_with(call).find_map(Result::err);
    assert_eq!(error, Some(Errno::ENODEV));
}

/// Each format, size and interval that a camera lists, in its order. The sizes must be discrete.
pub fn listed_modes(video: &Video) -> Vec<(Fourcc, Size, Vec<Interval>)> {
    let mut modes = Vec::new();
    for fourcc in video.formats(0, 0).iter().map(|it| Fourcc(it.pixelformat)) {
        for sizes in video.frame_sizes(fourcc) {
            let FrameSizes::Discrete(size) = sizes else {
                panic!("{fourcc:?} has {sizes:?}");
            };
            modes.push((fourcc, size, video.frame_intervals(fourcc, size)));
        }
    }
    modes
}

/// The driver's name, the card's name and the bus, as `VIDIOC_QUERYCAP` gives them.
pub fn video_names(camera: &Camera) -> [String; 3] {
    let capability = camera.video().capability().unwrap();
    [
        &capability.driver[..],
        &capability.card,
        &capability.bus_info,
    ]
    .map(text)
}

/// The same names, as `MEDIA_IOC_DEVICE_INFO` gives them.
pub fn media_names(camera: &Camera) -> [String; 3] {
    let info = camera.media().info().unwrap();
    [&info.driver[..], &info.model, &info.bus_info].map(text)
}

/// The codes in an answer of `VIDIOC_ENUM_FMT`, sorted.
pub fn listed(descriptions: &[v4l2_fmtdesc]) -> Vec<Fourcc> {
    sorted(descriptions.iter().map(|entry| Fourcc(entry.pixelformat)))
}

/// The codes of `formats` and those in `more`, sorted.
pub fn fourccs<'a>(
    formats: impl IntoIterator<Item = &'a PixelFormat>,
    more: &[Fourcc],
) -> Vec<Fourcc> {
    let codes = formats.into_iter().map(|format| format.fourcc);
    sorted(codes.chain(more.iter().copied()))
}

/// For comparing lists whose order is the driver's choice.
pub fn sorted<T: Ord>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort();
    values
}
