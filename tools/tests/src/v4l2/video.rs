// SPDX-License-Identifier: GPL-2.0

//! A video node, apart from its buffers.

use super::{enumerate, node::opened, Format, Fourcc, Interval, Node, Rect, Size};
use crate::{sys::union, uapi::*};
use nix::Result;
use std::{fs::File, ops::Deref, path::Path};

/// One answer of `VIDIOC_ENUM_FRAMESIZES`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FrameSizes {
    /// One size.
    Discrete(Size),
    /// A range of sizes.
    Stepwise(v4l2_frmsize_stepwise),
    /// A range of sizes whose steps should both be 1.
    Continuous(v4l2_frmsize_stepwise),
}

/// An open capture node, for images or metadata, or an open output node.
#[derive(Clone)]
pub struct Video {
    node: Node,
    buffer_type: u32,
}

impl Video {
    /// Opens the node at `path`.
    #[track_caller]
    pub fn open(path: &Path) -> Self {
        opened(path, Self::try_open(path))
    }

    /// Like [`Self::open`], for a node that may refuse or be gone.
    pub fn try_open(path: &Path) -> Result<Self> {
        Self::new(Node::open(path)?)
    }

    /// Opens the node at `path` for writing only.
    #[track_caller]
    pub fn open_write_only(path: &Path) -> Self {
        let node = Node::open_with(File::options().write(true), path);
        opened(path, node.and_then(Self::new))
    }

    fn new(node: Node) -> Result<Self> {
        let mut video = Self {
            node,
            buffer_type: V4L2_BUF_TYPE_VIDEO_CAPTURE,
        };
        let capabilities = video.capability()?.device_caps;
        if capabilities & V4L2_CAP_VIDEO_CAPTURE_MPLANE != 0 {
            video.buffer_type = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE;
        } else if capabilities & V4L2_CAP_VIDEO_OUTPUT != 0 {
            video.buffer_type = V4L2_BUF_TYPE_VIDEO_OUTPUT;
        } else if capabilities & V4L2_CAP_META_CAPTURE != 0 {
            video.buffer_type = V4L2_BUF_TYPE_META_CAPTURE;
        }
        Ok(video)
    }

    /// The node's `V4L2_BUF_TYPE_*`.
    pub fn buffer_type(&self) -> u32 {
        self.buffer_type
    }

    /// `VIDIOC_QUERYCAP`.
    pub fn capability(&self) -> Result<v4l2_capability> {
        self.ioctl(VIDIOC_QUERYCAP, Default::default())
    }

    /// Whether the node has a `V4L2_CAP_*`.
    #[track_caller]
    pub fn has(&self, capability: u32) -> bool {
        self.capability().expect("QUERYCAP").device_caps & capability != 0
    }

    /// `VIDIOC_ENUM_FMT` for every index, with `index_flags` added to it.
    #[track_caller]
    pub fn formats(&self, index_flags: u32, mbus_code: u32) -> Vec<v4l2_fmtdesc> {
        enumerate(|index| {
            let query = v4l2_fmtdesc {
                index: index | index_flags,
                type_: self.buffer_type,
                mbus_code,
                ..Default::default()
            };
            self.ioctl(VIDIOC_ENUM_FMT, query)
        })
    }

    /// `VIDIOC_ENUM_FRAMESIZES` for every index.
    #[track_caller]
    pub fn frame_sizes(&self, fourcc: Fourcc) -> Vec<FrameSizes> {
        enumerate(|index| {
            let query = v4l2_frmsizeenum {
                index,
                pixel_format: fourcc.0,
                ..Default::default()
            };
            let answer = self.ioctl(VIDIOC_ENUM_FRAMESIZES, query)?;
            let storage = answer.__bindgen_anon_1.bindgen_union_field;
            Ok(match answer.type_ {
                V4L2_FRMSIZE_TYPE_DISCRETE => {
                    let v4l2_frmsize_discrete { width, height } = union::read(storage);
                    FrameSizes::Discrete(Size::new(width, height))
                }
                V4L2_FRMSIZE_TYPE_STEPWISE => FrameSizes::Stepwise(union::read(storage)),
                V4L2_FRMSIZE_TYPE_CONTINUOUS => FrameSizes::Continuous(union::read(storage)),
                other => panic!("frame sizes of type {other}"),
            })
        })
    }

    /// `VIDIOC_ENUM_FRAMEINTERVALS` for every index. The intervals must be discrete.
    #[track_caller]
    pub fn frame_intervals(&self, fourcc: Fourcc, size: Size) -> Vec<Interval> {
        enumerate(|index| {
            let query = v4l2_frmivalenum {
                index,
                pixel_format: fourcc.0,
                width: size.width,
                height: size.height,
                ..Default::default()
            };
            let answer = self.ioctl(VIDIOC_ENUM_FRAMEINTERVALS, query)?;
            assert_eq!(answer.type_, V4L2_FRMIVAL_TYPE_DISCRETE);
            let storage = answer.__bindgen_anon_1.bindgen_union_field;
            Ok(Interval(union::read(storage)))
        })
    }

    /// `VIDIOC_G_FMT`.
    #[track_caller]
    pub fn format(&self) -> Format {
        let format = self.negotiate(VIDIOC_G_FMT, &Format::default());
        format.expect("G_FMT")
    }

    /// `VIDIOC_TRY_FMT`, which must not fail.
    #[track_caller]
    pub fn try_format(&self, format: &Format) -> Format {
        self.negotiate(VIDIOC_TRY_FMT, format).expect("TRY_FMT")
    }

    /// `VIDIOC_S_FMT`.
    pub fn set_format(&self, format: &Format) -> Result<Format> {
        self.negotiate(VIDIOC_S_FMT, format)
    }

    /// Makes one of the three requests above, which may fail.
    pub fn negotiate(&self, request: u32, format: &Format) -> Result<Format> {
        let answer = self.ioctl(request, format.to_v4l2(self.buffer_type))?;
        Ok(answer.into())
    }

    /// `VIDIOC_G_PARM`.
    pub fn interval(&self) -> Result<Interval> {
        self.parameters(VIDIOC_G_PARM, Interval::new(0, 0))
    }

    /// `VIDIOC_S_PARM`. Returns the interval that was granted.
    pub fn set_interval(&self, interval: Interval) -> Result<Interval> {
        self.parameters(VIDIOC_S_PARM, interval)
    }

    fn parameters(&self, request: u32, interval: Interval) -> Result<Interval> {
        let mut argument = v4l2_streamparm {
            type_: self.buffer_type,
            ..Default::default()
        };
        // A `v4l2_outputparm` has the same layout.
        let capture = v4l2_captureparm {
            timeperframe: interval.0,
            ..Default::default()
        };
        union::write(&mut argument.parm.bindgen_union_field, capture);

        let answer = self.ioctl(request, argument)?;
        let capture: v4l2_captureparm = union::read(answer.parm.bindgen_union_field);
        assert_eq!(capture.capability, V4L2_CAP_TIMEPERFRAME);
        Ok(Interval(capture.timeperframe))
    }

    /// `VIDIOC_G_SELECTION`.
    pub fn selection(&self, target: u32) -> Result<Rect> {
        self.select(VIDIOC_G_SELECTION, target, Rect::default())
    }

    /// `VIDIOC_S_SELECTION`. Returns the rectangle that was granted.
    pub fn set_selection(&self, target: u32, rect: Rect) -> Result<Rect> {
        self.select(VIDIOC_S_SELECTION, target, rect)
    }

    fn select(&self, request: u32, target: u32, r: Rect) -> Result<Rect> {
        let selection = v4l2_selection {
            type_: self.buffer_type,
            target,
            r,
            ..Default::default()
        };
        Ok(self.ioctl(request, selection)?.r)
    }
}

impl Deref for Video {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.node
    }
}
