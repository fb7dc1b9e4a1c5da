// SPDX-License-Identifier: GPL-2.0

//! The ioctls of a node whose input is a TV signal or a digital one.

use super::{
    device::VideoDevice,
    ioctl::{callbacks, raw_callbacks},
    Node, Operations, QueueStatus,
};
use crate::{
    bindings, ffi,
    signal::{DvTimings, DvTimingsCap, Edid, Standards},
};
use kernel::prelude::*;

/// Which ioctls of a [`Receiver`] a node has. The others give `ENOTTY`.
///
/// With standards or timings it also has `V4L2_EVENT_SOURCE_CHANGE`, and no `VIDIOC_S_PARM`: the
/// signal decides the frame interval.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Signals {
    /// The TV standards of all inputs.
    pub standards: Standards,
    /// Whether an input has DV timings.
    pub dv_timings: bool,
    /// Whether an input has an EDID.
    pub edid: bool,
}

impl Signals {
    /// Returns whether there are standards or timings.
    pub fn any(&self) -> bool {
        self.standards != Standards::UNKNOWN || self.dv_timings
    }

    pub(super) fn absent_ioctls(&self) -> impl Iterator<Item = u32> {
        use bindings::*;

        let groups: [(bool, &[u32]); 4] = [
            (
                self.standards != Standards::UNKNOWN,
                &[IOC_ENUMSTD, IOC_G_STD, IOC_S_STD, IOC_QUERYSTD],
            ),
            (
                self.dv_timings,
                &[
                    IOC_G_DV_TIMINGS,
                    IOC_S_DV_TIMINGS,
                    IOC_QUERY_DV_TIMINGS,
                    IOC_ENUM_DV_TIMINGS,
                    IOC_DV_TIMINGS_CAP,
                ],
            ),
            (self.edid, &[IOC_G_EDID, IOC_S_EDID]),
            (!self.any(), &[IOC_S_PARM]),
        ];
        let absent = groups.into_iter().filter(|(present, _)| !present);
        absent.flat_map(|(_, commands)| commands).copied()
    }
}

/// The part of a `struct v4l2_ioctl_ops` that is about the signal at the present input.
///
/// The node's mutex is held around every method. One that the input has no use for gives `ENODATA`.
pub trait Receiver {
    /// Says which ioctls the node has. It is asked once, at registration.
    fn signals(&self) -> Signals;

    /// `VIDIOC_G_STD`.
    fn g_std(&self) -> Result<Standards>;

    /// `VIDIOC_S_STD`, with some of the node's standards.
    fn s_std(&mut self, standards: Standards, queue: QueueStatus) -> Result;

    /// `VIDIOC_QUERYSTD`. Returns those of `candidates` that the signal may have.
    fn querystd(&self, candidates: Standards) -> Result<Standards>;

    /// `VIDIOC_G_DV_TIMINGS`.
    fn g_dv_timings(&self) -> Result<DvTimings>;

    /// `VIDIOC_S_DV_TIMINGS`. Returns the timings that were set.
    fn s_dv_timings(&mut self, timings: DvTimings, queue: QueueStatus) -> Result<DvTimings>;

    /// `VIDIOC_QUERY_DV_TIMINGS`. The application gets `timings` even with an error.
    fn query_dv_timings(&self, timings: &mut DvTimings) -> Result;

    /// `VIDIOC_ENUM_DV_TIMINGS`. Gives `EINVAL` at the end of the list.
    fn enum_dv_timings(&self, index: u32) -> Result<DvTimings>;

    /// `VIDIOC_DV_TIMINGS_CAP`.
    fn dv_timings_cap(&self) -> Result<DvTimingsCap>;

    /// `VIDIOC_G_EDID`, for any input.
    fn g_edid(&self, edid: Edid<'_>) -> Result;

    /// `VIDIOC_S_EDID`, for any input.
    fn s_edid(&mut self, edid: Edid<'_>) -> Result;
}

fn receiver(driver: &mut impl Operations) -> Result<&mut dyn Receiver> {
    driver.receiver().ok_or(ENOTTY)
}

impl<T: Operations, N: Node<Driver = T>> VideoDevice<N> {
    raw_callbacks! {
        fn s_std(file, _, standards: bindings::v4l2_std_id) {
            // SAFETY: See `raw_callbacks`.
            ffi::to_errno(unsafe {
                let node = Self::from_file(file);
                node.with_driver(|it| receiver(it)?.s_std(Standards(standards), node.status()))
            })
        }
    }

    callbacks! {
        fn g_std(_, driver, standards: bindings::v4l2_std_id) {
            *standards = receiver(driver)?.g_std()?.0;
        }

        fn querystd(_, driver, standards: bindings::v4l2_std_id) {
            *standards &= receiver(driver)?.querystd(Standards(*standards))?.0;
        }

        fn g_dv_timings(_, driver, timings: bindings::v4l2_dv_timings) {
            *timings = receiver(driver)?.g_dv_timings()?.0;
        }

        fn s_dv_timings(_, driver, timings: bindings::v4l2_dv_timings, status) {
            *timings = receiver(driver)?.s_dv_timings(DvTimings(*timings), status)?.0;
        }

        fn query_dv_timings(_, driver, timings: bindings::v4l2_dv_timings) {
            let mut measured = DvTimings::default();
            let result = receiver(driver)?.query_dv_timings(&mut measured);
            *timings = measured.0;
            result?;
        }

        fn enum_dv_timings(_, driver, entry: bindings::v4l2_enum_dv_timings) {
            entry.timings = receiver(driver)?.enum_dv_timings(entry.index)?.0;
        }

        fn dv_timings_cap(_, driver, cap: bindings::v4l2_dv_timings_cap) {
            *cap = receiver(driver)?.dv_timings_cap()?.0;
            cap.pad = 0;
        }

        fn g_edid(_, driver, edid: bindings::v4l2_edid) {
            edid.reserved = Default::default();

            // INVARIANT: `video_usercopy` has copied the blocks for us.
            receiver(driver)?.g_edid(Edid(edid))?;
        }

        fn s_edid(_, driver, edid: bindings::v4l2_edid) {
            edid.reserved = Default::default();

            // INVARIANT: `video_usercopy` has copied the blocks for us.
            receiver(driver)?.s_edid(Edid(edid))?;
        }
    }
}
