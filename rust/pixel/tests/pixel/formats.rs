// SPDX-License-Identifier: GPL-2.0

//! The tables of formats and bus codes.

use crate::format;
use pixel::{BusCode, Format, Fourcc, Size, FORMATS};

#[test]
fn each_format_is_listed_once_and_yuyv_leads() {
    assert_eq!(FORMATS[0].fourcc, Fourcc(0x5659_5559));
    assert!(FORMATS.len() >= 40);
    for format in FORMATS {
        assert!(std::ptr::eq(Format::find(format.fourcc).unwrap(), format));
    }
    assert_eq!(Format::find(Fourcc(0)), None);
}

#[test]
fn formats_agree_with_their_bus_codes() {
    for format in FORMATS {
        assert!(!format.codes.is_empty());
        for code in format.codes {
            assert_eq!(code.model(), Some(format.model()), "{format:?}");
            assert_eq!(format.step().width % code.step().width, 0, "{format:?}");
            assert_eq!(format.step().height % code.step().height, 0, "{format:?}");
        }
    }
}

#[test]
fn steps_and_plane_counts() {
    for (name, width, height, color_planes, memory_planes) in [
        (b"YUYV", 2, 1, 1, 1),
        (b"NV12", 2, 2, 2, 1),
        (b"NM12", 2, 2, 2, 2),
        (b"NV24", 1, 1, 2, 1),
        (b"422P", 2, 1, 3, 1),
        (b"YM21", 2, 2, 3, 3),
        (b"RGB3", 1, 1, 1, 1),
        (b"RG12", 2, 2, 1, 1),
        (b"pRAA", 4, 2, 1, 1),
        (b"MJPG", 1, 1, 1, 1),
        (b"JPEG", 1, 1, 1, 1),
    ] {
        let format = format(name);
        assert_eq!(format.step(), Size::new(width, height), "{format:?}");
        assert_eq!(format.color_planes(), color_planes, "{format:?}");
        assert_eq!(format.memory_planes(), memory_planes, "{format:?}");
    }
}

#[test]
fn a_plain_writer_gets_one_format_from_a_bus_code() {
    let plain = |code| {
        let formats = FORMATS.iter().filter(|format| format.is_bus_order(code));
        formats
            .inspect(|format| assert!(format.codes.contains(&code), "{format:?}"))
            .map(|format| format.fourcc.to_string())
            .collect::<Vec<_>>()
    };

    for &code in FORMATS.iter().flat_map(|format| format.codes) {
        let is_nameless = [BusCode::YUV8_1X24, BusCode::RBG888_1X24].contains(&code);
        assert_eq!(plain(code).len(), usize::from(!is_nameless));
    }
    assert_eq!(plain(BusCode::YUYV8_2X8), ["YUYV"]);
    assert_eq!(plain(BusCode::RGB565_1X16), ["RGBP"]);
    assert_eq!(plain(BusCode::RGB565_2X8_BE), ["RGBR"]);
    assert_eq!(plain(BusCode::RGB888_1X24), ["BGR3"]);
    assert_eq!(plain(BusCode::BGR888_1X24), ["RGB3"]);
    assert_eq!(plain(BusCode::VUY8_1X24), ["YUV3"]);
    assert_eq!(plain(BusCode::SRGGB10_1X10), ["RG10"]);
    assert!(plain(BusCode(0)).is_empty());
}

#[test]
fn names_are_printable() {
    assert_eq!(Fourcc::new(b"Y10 ").to_string(), "Y10");
    assert_eq!(Fourcc::new(b"A\n\0\xff").to_string(), "A...");
    assert_eq!(BusCode(0x2008).to_string(), "YUYV8_2X8");
    assert_eq!(BusCode(0xbad).to_string(), "0x0bad");
    assert_eq!(Size::new(640, 480).to_string(), "640x480");
}
