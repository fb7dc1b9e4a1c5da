// SPDX-License-Identifier: GPL-2.0

//! The ioctls of a metadata node.

use super::{stream::Stream, Operations};
use crate::ImageFormat;
use kernel::prelude::*;
use media_base::compat::internal::vtable_for;
use pixel::{BusCode, Fourcc};
use v4l2::{
    format::MetaFormat,
    video::{self, FormatFilter, FormatInfo, QueueStatus},
};

/// The ioctls of a node for lines of metadata. The node's mutex is held around every method.
///
/// Such lines lie in memory as the rows of a `GREY` image do, so the driver's `Formatted::format`
/// is that of such an image.
#[vtable]
pub trait MetaIoctls: Operations {
    /// The one data format, which is line-based.
    const FOURCC: Fourcc;

    /// The bus code that the format is made from.
    const CODE: BusCode;

    /// `VIDIOC_TRY_FMT`. Returns the image that is nearest to `request`.
    fn try_format(&self, request: &MetaFormat) -> Result<ImageFormat>;

    /// `VIDIOC_S_FMT`, with what `try_format` has returned. There are no buffers.
    fn set_format(&mut self, format: ImageFormat);
}

/// The kind of a [`Stream`] whose driver has [`MetaIoctls`].
pub(super) enum Metadata {}

fn describe(fourcc: Fourcc, lines: &ImageFormat) -> MetaFormat {
    MetaFormat {
        fourcc,
        buffersize: lines.layout.memory_bytes(0),
        size: lines.size,
        bytesperline: lines.layout.memory_stride(0),
    }
}

vtable_for!(
    T,
    impl<T: MetaIoctls> video::Operations for Stream<T, Metadata> {
        type Format = MetaFormat;

        fn enum_fmt(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo> {
            match (filter, index) {
                (FormatFilter::Code(code), _) if code != T::CODE => Err(EINVAL),
                (_, 0) => Ok(T::FOURCC.into()),
                _ => Err(EINVAL),
            }
        }

        fn g_fmt(&self) -> MetaFormat {
            describe(T::FOURCC, self.driver.format())
        }

        fn try_fmt(&self, request: &MetaFormat) -> Result<MetaFormat> {
            Ok(describe(T::FOURCC, &self.driver.try_format(request)?))
        }

        fn s_fmt(&mut self, request: &MetaFormat, queue: QueueStatus) -> Result<MetaFormat> {
            if queue.busy {
                return Err(EBUSY);
            }
            let granted = self.driver.try_format(request)?;
            self.driver.set_format(granted);
            Ok(self.g_fmt())
        }
    }
);
