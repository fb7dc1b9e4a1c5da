// SPDX-License-Identifier: GPL-2.0

//! The few V4L2 calls that rcamctl makes.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use anyhow::Result;
use nix::errno::Errno;
use pixel::{Fourcc, Interval, Size};
use v4l2r::bindings::*;
use v4l2r::ioctl::{self, CtrlId, MemoryConsistency, QueryCtrlFlags};
use v4l2r::memory::MemoryType;
use v4l2r::QueueType;

use crate::report::Explain;

/// No driver lists this many of anything, unless it ignores the index and would never stop.
const MAX_ENTRIES: u32 = 1024;

const REMEDY: &str = "check that it is a video node, and that its camera is still plugged in";

/// An open video node or sub-device node.
pub struct Node {
    file: File,
    path: PathBuf,
}

impl Node {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).explain(format!("cannot open {}", path.display()), REMEDY)?;
        let path = path.into();
        Ok(Self { file, path })
    }

    fn explain<T>(&self, action: &str, result: Result<T, impl Into<Errno>>) -> Result<T> {
        let what = format_args!("cannot {action} of {}", self.path.display()).to_string();
        result.map_err(Into::into).explain(what, REMEDY)
    }

    /// Collects the answers of an enumerating ioctl. A node without that ioctl has no entries.
    fn enumerate<T, E: Into<Errno>>(
        &self,
        action: &str,
        mut entry: impl FnMut(u32) -> Result<T, E>,
    ) -> Result<Vec<T>> {
        let entries = (0..MAX_ENTRIES).map(|index| entry(index).map_err(Into::into));
        let entries = entries.take_while(|it| !matches!(it, Err(Errno::EINVAL | Errno::ENOTTY)));
        self.explain(action, entries.collect::<Result<_, Errno>>())
    }

    pub fn capability(&self) -> Result<v4l2_capability> {
        self.explain("get the capabilities", ioctl::querycap(&self.file))
    }

    pub fn formats(&self, queue: QueueType) -> Result<Vec<Fourcc>> {
        self.enumerate("list the formats", |index| {
            ioctl::enum_fmt(&self.file, queue, index).map(|it: v4l2_fmtdesc| Fourcc(it.pixelformat))
        })
    }

    pub fn frame_sizes(&self, fourcc: Fourcc) -> Result<Vec<v4l2_frmsizeenum>> {
        self.enumerate("list the sizes", |index| {
            ioctl::enum_frame_sizes(&self.file, index, fourcc.0.into())
        })
    }

    pub fn frame_intervals(&self, fourcc: Fourcc, size: Size) -> Result<Vec<v4l2_frmivalenum>> {
        self.enumerate("list the rates", |index| {
            ioctl::enum_frame_intervals(&self.file, index, fourcc.0.into(), size.width, size.height)
        })
    }

    /// Returns the controls, without the headings of their classes.
    pub fn controls(&self) -> Result<Vec<v4l2_query_ext_ctrl>> {
        let mut last = 0;
        let mut controls = self.enumerate("list the controls", |_| {
            let id = CtrlId::new(last).map_err(|_| Errno::EINVAL)?;
            let next = QueryCtrlFlags::NEXT | QueryCtrlFlags::COMPOUND;
            let control: v4l2_query_ext_ctrl = ioctl::query_ext_ctrl(&self.file, id, next)?;
            last = control.id;
            Ok::<_, Errno>(control)
        })?;
        controls.retain(|control| control.type_ != v4l2_ctrl_type_V4L2_CTRL_TYPE_CTRL_CLASS);
        Ok(controls)
    }

    /// Returns whether the control `id` is a menu that has `item`.
    pub fn has_item(&self, id: u32, item: i32) -> bool {
        ioctl::querymenu::<v4l2_querymenu>(&self.file, id, item as u32).is_ok()
    }

    /// Returns whether another file has capture buffers.
    pub fn is_capturing(&self) -> bool {
        // This file has none, so to free them changes nothing.
        let free = |queue| {
            let flags = MemoryConsistency::empty();
            ioctl::reqbufs::<()>(&self.file, queue, MemoryType::Mmap, 0, flags).map_err(Errno::from)
        };
        let queues = [QueueType::VideoCapture, QueueType::VideoCaptureMplane];
        queues.map(free).contains(&Err(Errno::EBUSY))
    }

    pub fn control(&self, id: u32) -> Result<i32> {
        self.explain("read a control", ioctl::g_ctrl(&self.file, id))
    }

    /// Sets a control, and returns the value that the driver has made of `value`.
    pub fn set_control(&self, id: u32, value: i32) -> Result<i32, Errno> {
        Ok(ioctl::s_ctrl(&self.file, id, value)?)
    }
}

/// Sets the format of an output node, and returns what was granted.
pub fn set_output_format(
    node: &mut impl AsRawFd,
    pix: v4l2_pix_format,
) -> Result<v4l2r::Format, Errno> {
    let mut format = v4l2_format {
        type_: QueueType::VideoOutput as u32,
        ..v4l2_format::default()
    };
    format.fmt.pix = pix;
    Ok(ioctl::s_fmt(node, format)?)
}

/// Tells an output node of the time from one frame to the next.
pub fn set_output_interval(node: &impl AsRawFd, interval: Interval) -> Result<(), Errno> {
    let mut parameters = v4l2_streamparm {
        type_: QueueType::VideoOutput as u32,
        ..v4l2_streamparm::default()
    };
    parameters.parm.output.timeperframe = v4l2_fract {
        numerator: interval.numerator,
        denominator: interval.denominator,
    };
    ioctl::s_parm::<_, v4l2_streamparm>(node, parameters)?;
    Ok(())
}

/// Returns the text in a C array, whose `char` may be signed.
pub fn text<C: Copy + Into<i16>>(array: &[C]) -> String {
    let bytes = array.iter().map(|&letter| letter.into() as u8);
    let bytes = Vec::from_iter(bytes.take_while(|&byte| byte != 0));
    String::from_utf8_lossy(&bytes).trim().into()
}
