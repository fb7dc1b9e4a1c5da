// SPDX-License-Identifier: GPL-2.0

//! The damage to a file's structure that ffmpeg passes over in silence.
//!
//! ffmpeg takes the end of a file for the end of its footage, whatever the container has announced,
//! and searches for the next frame where a header is overwritten. These checks read only headers.

use std::fs::File;
use std::io::{self, BufReader, Read};

/// The most bytes of a record's header: those of an Ogg page with 255 segments.
const MAX_HEADER: u64 = 27 + 255;

/// What a header says about the record that it begins.
enum Record {
    /// The next header comes after this many bytes.
    Of(u64),
    /// Nothing that follows can be checked.
    Last,
    /// This is no header.
    Broken,
}

/// Returns what is wrong with the structure of `file`, if anything is known to be.
///
/// `container` is ffmpeg's name for its format, and `packet_len` the length of its first frame.
pub(super) fn flaw(file: File, container: &str, packet_len: u64) -> io::Result<Option<String>> {
    let len = file.metadata()?.len();
    let file = BufReader::new(file);
    match container.split(',').next() {
        Some("avi") => walk(file, len, avi(len)),
        Some("mov") => walk(file, len, mp4),
        Some("mpegts") => walk(file, len, transport_stream()),
        Some("ogg") => walk(file, len, ogg(len)),
        Some("yuv4mpegpipe") => walk(file, len, |_, header| y4m(header, packet_len)),
        _ => Ok(None),
    }
}

/// Follows the records of a file. `read` gets the position and the first bytes of each, and returns
/// `None` if those end too early.
fn walk(
    mut file: BufReader<File>,
    len: u64,
    mut read: impl FnMut(u64, &[u8]) -> Option<Record>,
) -> io::Result<Option<String>> {
    let (mut position, mut header) = (0, Vec::new());
    while position < len {
        header.clear();
        (&mut file).take(MAX_HEADER).read_to_end(&mut header)?;
        match read(position, &header) {
            Some(Record::Last) => break,
            Some(Record::Broken) => return Ok(Some(format!("no header at byte {position}"))),
            Some(Record::Of(step)) if step <= len - position => {
                file.seek_relative(step as i64 - header.len() as i64)?;
                position += step;
            }
            Some(Record::Of(_)) | None => {
                return Ok(Some(format!(
                    "it ends too soon after the header at byte {position}"
                )))
            }
        }
    }
    Ok(None)
}

/// Returns `N` bytes from `start` on, unless the file ends before.
fn bytes<const N: usize>(header: &[u8], start: usize) -> Option<[u8; N]> {
    header.get(start..)?.first_chunk().copied()
}

/// An AVI file is one or more RIFF lists of chunks, and each frame is a chunk.
fn avi(file_len: u64) -> impl FnMut(u64, &[u8]) -> Option<Record> {
    let mut end_of_riff = 0;
    move |position, header| {
        if position >= end_of_riff && !header.starts_with(b"RIFF") {
            return Some(Record::Last);
        }
        let (name, size) = (
            bytes::<4>(header, 0)?,
            u32::from_le_bytes(bytes(header, 4)?),
        );
        let len = 8 + u64::from(size);
        Some(match &name {
            // A writer that cannot seek leaves the size open.
            b"RIFF" if size == u32::MAX => Record::Last,
            b"RIFF" if position + len <= file_len => {
                end_of_riff = position + len;
                Record::Of(12)
            }
            b"LIST" if header.get(8..12) == Some(b"movi") => Record::Of(12),
            _ if !name.iter().all(|it| (b' '..=b'~').contains(it)) => Record::Broken,
            // Some writers leave out the padding of the last chunk.
            _ if position + len == file_len => Record::Last,
            _ => Record::Of(len.next_multiple_of(2)),
        })
    }
}

/// An MP4 or QuickTime file is a row of boxes. Phones append other data to those.
fn mp4(_position: u64, header: &[u8]) -> Option<Record> {
    const BOXES: [&[u8]; 10] = [
        b"free", b"ftyp", b"mdat", b"moof", b"moov", b"sidx", b"skip", b"styp", b"uuid", b"wide",
    ];
    if !header.get(4..8).is_some_and(|name| BOXES.contains(&name)) {
        return Some(Record::Last);
    }
    let len = match u32::from_be_bytes(bytes(header, 0)?) {
        1 => u64::from_be_bytes(bytes(header, 8)?),
        len => len.into(),
    };
    // A box without a length reaches to the end of the file.
    Some(if len == 0 {
        Record::Last
    } else {
        Record::Of(len)
    })
}

/// A transport stream has packets of one length, each with a mark at the same place.
fn transport_stream() -> impl FnMut(u64, &[u8]) -> Option<Record> {
    const MARK: u8 = 0x47;
    // The place of the mark and the length: plain, with a time code, and with error correction.
    const LAYOUTS: [(usize, usize); 3] = [(0, 188), (4, 192), (0, 204)];

    let mut layout = None;
    move |position, header| {
        let has_mark = |at| header.get(at) == Some(&MARK);
        if position == 0 {
            layout = (LAYOUTS.into_iter()).find(|&(at, len)| has_mark(at) && has_mark(at + len));
        }
        Some(match layout {
            None => Record::Last,
            Some((at, len)) if *header.get(at)? == MARK => Record::Of(len as u64),
            Some(_) => Record::Broken,
        })
    }
}

/// An Ogg page lists the lengths of its segments, and the last page of a stream has a flag.
fn ogg(file_len: u64) -> impl FnMut(u64, &[u8]) -> Option<Record> {
    const END_OF_STREAM: u8 = 4;

    let mut has_ended = false;
    move |position, header| {
        if !header.starts_with(b"OggS") {
            return Some(if has_ended {
                Record::Last
            } else {
                Record::Broken
            });
        }
        has_ended = header.get(5)? & END_OF_STREAM != 0;
        let count = *header.get(26)?;
        let segments = header.get(27..27 + usize::from(count))?;
        let len = 27 + u64::from(count) + segments.iter().copied().map(u64::from).sum::<u64>();
        (has_ended || position + len < file_len).then_some(Record::Of(len))
    }
}

/// A YUV4MPEG file has a line of text at its start, and another before each frame.
fn y4m(header: &[u8], frame_len: u64) -> Option<Record> {
    let line_len = header.iter().position(|&byte| byte == b'\n')? as u64 + 1;
    Some(match header {
        _ if header.starts_with(b"YUV4MPEG2") => Record::Of(line_len),
        _ if header.starts_with(b"FRAME") => Record::Of(line_len + frame_len),
        _ => Record::Broken,
    })
}
