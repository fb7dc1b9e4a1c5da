// SPDX-License-Identifier: GPL-2.0

//! Which files count as whole, and which as cut short or damaged. These tests run ffmpeg.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rcamctl::footage::{Decoder, Footage};

const FRAMES: usize = 50;

/// The name of a clip, and the options with which ffmpeg makes it.
type Kind = (&'static str, &'static str);

/// In these, the container says where the file has to end.
const SIZED: [Kind; 6] = [
    ("h264.mp4", "-c:v libx264 -g 10 -movflags faststart"),
    ("mjpeg.mov", "-c:v mjpeg -movflags faststart"),
    ("h264.mkv", "-c:v libx264 -g 10"),
    ("ffv1.mkv", "-c:v ffv1 -level 3"),
    ("mpeg4.avi", "-c:v mpeg4"),
    ("raw.avi", "-c:v rawvideo"),
];

/// These are whole files too when they end after any frame.
const STREAMED: [Kind; 7] = [
    ("h264.ts", "-c:v libx264 -g 10"),
    ("mpeg2.m2ts", "-c:v mpeg2video"),
    ("raw.y4m", ""),
    (
        "fragments.mp4",
        "-c:v libx264 -g 10 -movflags frag_keyframe+empty_moov",
    ),
    ("theora.ogv", "-g 1"),
    ("flv1.flv", ""),
    ("mpeg1.mpg", ""),
];

const STILLS: [Kind; 3] = [
    ("still.png", "-frames:v 1"),
    ("still.jpg", "-frames:v 1"),
    ("still.webp", "-frames:v 1"),
];

/// Makes a clip in a directory that only `test` uses.
fn make(test: &str, (name, options): Kind) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("rcamctl-{test}"));
    fs::create_dir_all(&directory).unwrap();
    let path = directory.join(name);
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args("-v error -nostdin -y -f lavfi -i testsrc2=s=64x48:r=25:d=2".split(' '));
    ffmpeg
        .args(options.split_whitespace())
        .args(["-threads", "1"]);
    assert!(ffmpeg.arg(&path).status().unwrap().success(), "{name}");
    path
}

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

/// Returns where the data of a frame in the middle of the clip ends.
fn end_of_a_frame(path: &Path) -> usize {
    let mut ffprobe = Command::new("ffprobe");
    ffprobe.args("-v error -of json -show_entries packet=pos,size".split(' '));
    let output = ffprobe.arg(path).output().unwrap().stdout;
    let report: serde_json::Value = serde_json::from_slice(&output).unwrap();
    let packet = &report["packets"][FRAMES / 2];
    let number = |key| packet[key].as_str().unwrap().parse::<usize>().unwrap();
    number("pos") + number("size")
}

/// Returns the number of bytes that the decoder gives, or its message.
fn decode(path: &Path, each_once: bool) -> Result<usize, String> {
    let count = || {
        let mut decoder = Decoder::start(&Footage::probe(path)?, each_once)?;
        let mut count = 0;
        while decoder.read(&mut [0; 64 * 48 / 2])? {
            count += 64 * 48 / 2;
        }
        anyhow::Ok(count)
    };
    count().map_err(|error| error.to_string())
}

/// Checks that each clip is refused by its name after `damage`.
#[track_caller]
fn check_refused(test: &str, kinds: &[Kind], damage: impl Fn(&Path)) {
    let is_refused = |kind: Kind| {
        let path = make(test, kind);
        damage(&path);
        decode(&path, true).is_err_and(|message| message.contains(kind.0))
    };
    let passed = Vec::from_iter(kinds.iter().filter(|kind| !is_refused(**kind)));
    assert!(passed.is_empty(), "{passed:?}");
}

#[test]
fn a_whole_file_is_decoded() {
    let others = [
        ("vp8.webm", "-c:v libvpx"),
        ("index-last.mp4", "-f lavfi -i sine=d=2 -c:v libx264"),
        ("sound.avi", "-f lavfi -i sine=d=2"),
        ("sound.ogv", "-f lavfi -i sine=d=2"),
        ("sound.ts", "-f lavfi -i sine=d=2"),
        ("piped.avi", "-seekable 0"),
        ("live.mkv", "-live 1"),
        ("odd.y4m", "-s 65x49 -pix_fmt yuv444p"),
        ("palette.gif", ""),
        ("mpeg4.nut", ""),
        ("msmpeg4.wmv", ""),
        ("bare.h264", ""),
    ];
    for kind in [&SIZED[..], &STREAMED, &STILLS, &others].concat() {
        let path = make("whole", kind);
        for each_once in [true, false] {
            assert_ne!(decode(&path, each_once).unwrap(), 0, "{kind:?}");
        }
    }
}

#[test]
fn frames_at_a_varying_rate_come_once_each() {
    let options = "-vf settb=1/1000,setpts=N+trunc(N/5)*200 -fps_mode passthrough \
                   -enc_time_base 1/1000 -c:v ffv1";
    let path = make("varying", ("bursts.mkv", options));
    assert_eq!(decode(&path, true), Ok(FRAMES * 64 * 48 * 3 / 2));
}

#[test]
fn what_cameras_add_to_their_files_is_no_damage() {
    // Webcams put segments of their own in a JPEG, which ffmpeg reports as errors.
    let path = make("additions", STILLS[1]);
    edit(&path, |bytes| {
        _ = bytes.splice(2..2, *b"\xff\xe0\x00\x04\0\0")
    });
    decode(&path, true).unwrap();

    // Phones append data that is no box.
    let path = make("additions", SIZED[0]);
    edit(&path, |bytes| {
        bytes.extend(b"\0\0\x01\x0a\x0e\0\0\0Image_UTC_Data")
    });
    decode(&path, true).unwrap();
}

#[test]
fn nor_is_what_follows_a_png() {
    let path = make("trailer", STILLS[0]);
    edit(&path, |bytes| bytes.push(b'\n'));
    assert_eq!(decode(&path, true), Ok(64 * 48 * 3));
}

#[test]
fn a_clip_that_is_trimmed_at_an_open_gop_is_whole() {
    let options = "-pix_fmt yuv420p -x264-params open-gop=1:keyint=15:scenecut=0:b-adapt=0";
    let whole = make("trimmed", ("whole.mp4", options));
    let trimmed = whole.with_file_name("trimmed.mp4");
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg
        .args("-v error -nostdin -y -ss 0.8 -i".split(' '))
        .arg(whole);
    assert!(ffmpeg
        .args(["-c", "copy"])
        .arg(&trimmed)
        .status()
        .unwrap()
        .success());
    assert_eq!(decode(&trimmed, true), Ok(30 * 64 * 48 * 3 / 2));
}

#[test]
fn a_file_that_is_cut_within_a_frame_is_refused() {
    check_refused("cut", &[&SIZED[..], &STREAMED, &STILLS].concat(), |path| {
        edit(path, |bytes| bytes.truncate((bytes.len() * 6 / 10) | 1));
    });
}

#[test]
fn a_file_that_is_cut_between_frames_is_refused() {
    check_refused("between", &SIZED, |path| {
        let end = end_of_a_frame(path);
        edit(path, |bytes| bytes.truncate(end));
    });
}

#[test]
fn an_ogg_file_without_its_last_page_is_refused() {
    check_refused("page", &[("theora.ogv", "-g 1")], |path| {
        edit(path, |bytes| {
            let start = bytes.windows(4).rposition(|it| it == b"OggS");
            bytes.truncate(start.unwrap());
        });
    });
}

#[test]
fn a_file_that_is_overwritten_in_the_middle_is_refused() {
    // Nothing can tell if only the samples of an uncompressed frame change, so enough bytes are
    // overwritten to reach the header of a frame.
    for filler in [0, b'Z'] {
        check_refused("overwritten", &[&SIZED[..], &STREAMED].concat(), |path| {
            edit(path, |bytes| {
                let len = (bytes.len() / 40).max(300);
                let middle = bytes.len() / 2;
                bytes[middle..][..len].fill(filler);
            });
        });
    }
}

#[test]
fn a_transport_stream_that_has_lost_packets_is_refused() {
    for lost in 30..40 {
        check_refused("lost", &STREAMED[..1], |path| {
            edit(path, |bytes| _ = bytes.drain(lost * 188..(lost + 4) * 188));
        });
    }
}
