// SPDX-License-Identifier: GPL-2.0

//! What has to hold for any call, however wild.

use super::{
    knowledge::{field, word, Format, Knowledge, FAULTS},
    planes::Plane,
    requests::{Node, Request},
};
use rcam_tests::{
    raw::Ioctl,
    system::Vm,
    uapi::*,
    Errno::{self, *},
};

/// The errors that the V4L2 reference, or rcam's own, gives for a bad or untimely call.
const REFUSALS: &[Errno] = &[
    E2BIG, EACCES, EAGAIN, EBADR, EBUSY, EFAULT, EINVAL, EMSGSIZE, ENOBUFS, ENODATA, ENOENT,
    ENOMEM, ENOSPC, ENOTTY, EPIPE, ERANGE,
];

/// The errors of hardware that has failed or gone.
const FAILURES: &[Errno] = &[EIO, ENODEV, ENXIO];

/// What the kernel logs before a rate-limited message, if it has left others out.
const SUPPRESSED: &str = "callbacks suppressed";

/// Expects the message with which the kernel explains the outcome of the call `name`.
///
/// These messages are rate-limited, so one may be missing.
pub fn expect_explanation(vm: &Vm, name: &str, error: Option<Errno>) {
    let messages: &[&str] = match (name, error) {
        // `read()` and `poll()` start a stream too, and `poll()` has no errno for that.
        ("VIDIOC_STREAMON" | "read", Some(_)) | ("poll", None) => &[
            "which cannot give",
            "the sensor cannot be set up for ",
            "cannot be shown: ",
            SUPPRESSED,
        ],
        ("VIDIOC_QBUF" | "VIDIOC_PREPARE_BUF", Some(_)) => &[
            "a DMA-BUF was refused: it is not contiguous",
            "cannot be shown: ",
            SUPPRESSED,
        ],
        ("write", Some(_)) => &["cannot be shown: ", SUPPRESSED],
        ("VIDIOC_LOG_STATUS", _) => &[SUPPRESSED],
        _ => &[],
    };
    for message in messages {
        vm.claim_log(&[message]);
    }
}

/// What the fuzzer has done that makes a running stream log.
#[derive(Default)]
pub struct Provocations {
    /// The hardware may have been told to misbehave.
    pub faults: bool,
    /// The feed has been set to a compressed format.
    pub compressed_footage: bool,
    /// The feed has been set to H.264 or HEVC. Noise is neither, and fails its queue.
    pub coded_footage: bool,
    /// The camera has been set to H.264 or HEVC.
    pub coded_reader: bool,
    /// The camera has `dma_quirk=slow-to-stop`.
    pub slow_dma: bool,
}

impl Provocations {
    /// Takes note that `node` has the format `fourcc`.
    pub fn note_format(&mut self, node: Node, fourcc: u32) {
        let is_coded = matches!(fourcc, V4L2_PIX_FMT_H264 | V4L2_PIX_FMT_HEVC);
        let is_jpeg = matches!(fourcc, V4L2_PIX_FMT_MJPEG | V4L2_PIX_FMT_JPEG);
        match node {
            Node::Feed => {
                self.compressed_footage |= is_coded || is_jpeg;
                self.coded_footage |= is_coded;
            }
            _ => self.coded_reader |= is_coded,
        }
    }

    /// Returns whether the camera may have met footage that it cannot show, and flagged a buffer.
    pub fn may_flag_frames(&self) -> bool {
        self.compressed_footage || self.coded_reader
    }

    /// Expects the messages that these cause.
    pub fn expect_messages(&self, vm: &Vm) {
        for (provoked, message) in [
            (self.faults, "no frame has arrived"),
            (self.faults, "no metadata has arrived"),
            (self.compressed_footage, "which cannot be decoded"),
            (self.coded_footage, "begins with no start code"),
            // A camera that follows its producer may have taken on the format.
            (
                self.coded_reader || self.coded_footage,
                "which cannot be encoded",
            ),
            (self.slow_dma, "DMA channel would not stop"),
        ] {
            if provoked {
                vm.claim_log(&[message]);
                vm.claim_log(&[SUPPRESSED]);
            }
        }
    }
}

/// Whether `ioctl` could make the hardware misbehave.
pub fn may_inject_fault(ioctl: &Ioctl) -> bool {
    // The V4L2 core still knows private controls by the numbers that they once had.
    let aliases = V4L2_CID_PRIVATE_BASE..V4L2_CID_PRIVATE_BASE + FAULTS.len() as u32;
    let is_fault = |control: &[u8]| {
        let id = word(control, 0) & V4L2_CTRL_ID_MASK;
        FAULTS.contains(&id) || aliases.contains(&id)
    };
    let mut controls = ioctl.array.chunks(size_of::<v4l2_ext_control>());
    match ioctl.request {
        VIDIOC_S_CTRL => is_fault(&ioctl.argument),
        VIDIOC_S_EXT_CTRLS => controls.any(is_fault),
        _ => false,
    }
}

/// Checks the error of a call. Hardware may fail only once it is `faulty`.
pub fn check_error(error: Errno, faulty: bool) {
    let excused = faulty && FAILURES.contains(&error);
    assert!(excused || REFUSALS.contains(&error), "the error {error}");
}

/// Checks an ioctl that has succeeded.
pub fn check_answer(node: Node, answer: &Ioctl, known: &Knowledge) {
    let request = Request::find(answer.request).filter(|it| it.nodes.contains(&node));
    assert!(request.is_some(), "{node:?} should not have this ioctl");

    let bytes = &answer.argument;
    match answer.request {
        VIDIOC_G_FMT | VIDIOC_S_FMT | VIDIOC_TRY_FMT => {
            let format = Format::parse(bytes);
            check_format(node, format.fourcc, format.width, format.height, known);
            let sizes = &format.sizes[..format.planes as usize];
            assert!(!sizes.is_empty() && !sizes.contains(&0), "{format:?}");
        }
        VIDIOC_G_EXT_PIX_FMT | VIDIOC_S_EXT_PIX_FMT | VIDIOC_TRY_EXT_PIX_FMT => {
            let fourcc = field!(bytes, rcam_ext_pix_format, pixelformat);
            let width = field!(bytes, rcam_ext_pix_format, width);
            let height = field!(bytes, rcam_ext_pix_format, height);
            check_format(node, fourcc, width, height, known);

            let modifier = &bytes[std::mem::offset_of!(rcam_ext_pix_format, modifier)..][..8];
            let reserved = &bytes[std::mem::offset_of!(rcam_ext_pix_format, reserved)..];
            assert!(modifier.iter().chain(reserved).all(|&byte| byte == 0));
        }
        VIDIOC_REQBUFS => {
            let count = field!(bytes, v4l2_requestbuffers, count);
            let least = if node == Node::Feed { 2 } else { 4 };
            assert!(
                count == 0 || (least..=32).contains(&count),
                "{count} buffers"
            );
        }
        VIDIOC_DQBUF => {
            for plane in Plane::all(answer) {
                assert!(plane.bytesused <= plane.length, "{plane:?}");
            }
        }
        _ => {}
    }
}

/// Checks a `VIDIOC_QBUF` or `VIDIOC_PREPARE_BUF` that has prepared a buffer anew, with DMABUFs.
///
/// Each has to hold its plane of the format, and the `length` that the kernel has answered.
pub fn check_imports(node: Node, answer: &Ioctl, known: &Knowledge) {
    let format = &known.queue(node).format;
    for (index, (plane, sizeimage)) in Plane::all(answer).iter().zip(format.sizes).enumerate() {
        let dmabuf = known.dmabuf(plane.location);
        let size = dmabuf.expect("a plane is not a DMABUF").size;
        let skipped = match node {
            Node::Feed => plane.data_offset,
            _ => 0,
        };
        assert!(
            size >= sizeimage.saturating_add(skipped) && size >= plane.length,
            "a DMABUF of {size} bytes is accepted for plane {index}, {plane:?}, of {format:?}"
        );
    }
}

fn check_format(node: Node, fourcc: u32, width: u32, height: u32, known: &Knowledge) {
    let lists = |node| known.queue(node).fourccs.contains(&fourcc);
    let listed = lists(node) || (known.follows_producer && lists(Node::Feed));
    assert!(listed, "the format {fourcc:#x} is not in ENUM_FMT");
    let in_range = match node {
        Node::Meta => (16..=16384).contains(&width) && (1..=64).contains(&height),
        _ => (1..=7680).contains(&width) && (1..=4320).contains(&height),
    };
    assert!(in_range, "the size {width}x{height}");
}
