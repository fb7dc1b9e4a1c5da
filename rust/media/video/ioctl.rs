// SPDX-License-Identifier: GPL-2.0

//! The ioctl table of a video node. It serves both directions, and the core hides the other.

use super::{convert, node::Node, FormatFilter, Operations, PrivateIoctl, QueueStatus};
use crate::{
    bindings, event, ffi,
    format::{interval_from_raw, interval_to_raw},
    selection::{rect_from_raw, rect_to_raw, Target},
    vb2::{Formatted, Kind},
};
use core::slice;
use kernel::{ioctl, prelude::*};
use pixel::{BusCode, Fourcc, Interval, Size};

/// Defines an ioctl callback from a body that sees the node, the driver, the argument and, if it
/// names it, the status of the queue.
macro_rules! ioctl {
    (fn $name:ident($node:pat, $driver:pat, $argument:ident: $type:ty) $body:block) => {
        ioctl! { fn $name($node, $driver, $argument: $type, _) $body }
    };
    (
        fn $name:ident($node:pat, $driver:pat, $argument:ident: $type:ty, $status:pat) $body:block
    ) => {
        /// # Safety
        ///
        /// Only the V4L2 core may call this, through [`Node::IOCTL_OPERATIONS`].
        pub(super) unsafe extern "C" fn $name(
            file: *mut bindings::file,
            _unused: *mut c_void,
            argument: *mut $type,
        ) -> c_int {
            let body = |$node: &Self, $driver: &mut Q::Driver, $argument: &mut $type, $status| {
                $body;
                Ok(())
            };

            // SAFETY: The file is open on our node, whose lock the core holds. The argument is a
            // copy in kernel memory, initialised and ours for the call.
            ffi::to_errno(unsafe {
                let node = Self::from_file(file);
                let status = node.status();
                node.queue
                    .with_driver(|driver| body(node, driver, &mut *argument, status))
            })
        }
    };
}

/// Defines an ioctl callback that has videobuf2 make buffers, with `mmap` kept waiting.
macro_rules! allocating {
    ($name:ident($type:ty) = $inner:path) => {
        /// # Safety
        ///
        /// Only the V4L2 core may call this, through [`Node::IOCTL_OPERATIONS`].
        unsafe extern "C" fn $name(
            file: *mut bindings::file,
            unused: *mut c_void,
            argument: *mut $type,
        ) -> c_int {
            // SAFETY: The file is open on our node, and the call is passed on as it came.
            unsafe {
                let _allocating = Self::from_file(file).allocating.lock();
                $inner(file, unused, argument)
            }
        }
    };
}

/// Defines an ioctl callback that has videobuf2 prepare a buffer: see [`Kind::preparing`].
macro_rules! preparing {
    ($name:ident = $inner:path) => {
        /// # Safety
        ///
        /// Only the V4L2 core may call this, through [`Node::IOCTL_OPERATIONS`].
        unsafe extern "C" fn $name(
            file: *mut bindings::file,
            unused: *mut c_void,
            buffer: *mut bindings::v4l2_buffer,
        ) -> c_int {
            // SAFETY: The file is open on our node, whose lock the core holds. A call that fails
            // leaves its argument as it was.
            unsafe {
                let queue = &Self::from_file(file).queue;
                queue.preparing(|| $inner(file, unused, buffer))
            }
        }
    };
}

/// Expands to `Some($callback)` if the driver implements the method behind it.
macro_rules! optional {
    ($implemented:expr, $callback:expr) => {
        if $implemented {
            Some($callback)
        } else {
            None
        }
    };
}

impl<Q: Kind<Driver: Operations>> Node<Q> {
    pub(super) const IOCTL_OPERATIONS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_querycap: Some(Self::querycap),
        vidioc_enum_input: Some(Self::enum_input),
        vidioc_g_input: Some(Self::connector),
        vidioc_s_input: Some(Self::set_connector),
        vidioc_enum_output: Some(Self::enum_output),
        vidioc_g_output: Some(Self::connector),
        vidioc_s_output: Some(Self::set_connector),

        vidioc_enum_fmt_vid_cap: Some(Self::enum_fmt),
        vidioc_g_fmt_vid_cap: Some(Self::g_fmt),
        vidioc_g_fmt_vid_cap_mplane: Some(Self::g_fmt),
        vidioc_try_fmt_vid_cap: Some(Self::try_fmt),
        vidioc_try_fmt_vid_cap_mplane: Some(Self::try_fmt),
        vidioc_s_fmt_vid_cap: Some(Self::s_fmt),
        vidioc_s_fmt_vid_cap_mplane: Some(Self::s_fmt),
        vidioc_enum_fmt_vid_out: Some(Self::enum_fmt),
        vidioc_g_fmt_vid_out: Some(Self::g_fmt),
        vidioc_try_fmt_vid_out: Some(Self::try_fmt),
        vidioc_s_fmt_vid_out: Some(Self::s_fmt),

        vidioc_enum_framesizes: optional!(Q::Driver::HAS_ENUM_FRAME_SIZE, Self::enum_framesizes),
        vidioc_enum_frameintervals: if Q::Driver::HAS_INTERVAL_RANGE {
            Some(Self::interval_range)
        } else {
            optional!(
                Q::Driver::HAS_ENUM_FRAME_INTERVAL,
                Self::enum_frameintervals
            )
        },
        vidioc_g_parm: optional!(Q::Driver::HAS_INTERVAL, Self::g_parm),
        vidioc_s_parm: optional!(Q::Driver::HAS_SET_INTERVAL, Self::s_parm),
        vidioc_g_selection: optional!(Q::Driver::HAS_SELECTION, Self::g_selection),
        vidioc_s_selection: optional!(Q::Driver::HAS_SET_CROP, Self::s_selection),
        vidioc_log_status: optional!(Q::Driver::HAS_LOG_STATUS, Self::log_status),
        vidioc_default: optional!(Q::Driver::HAS_PRIVATE_IOCTL, Self::private),

        vidioc_reqbufs: Some(Self::reqbufs),
        vidioc_create_bufs: Some(Self::create_bufs),
        vidioc_remove_bufs: Some(bindings::vb2_ioctl_remove_bufs),
        vidioc_querybuf: Some(bindings::vb2_ioctl_querybuf),
        vidioc_prepare_buf: Some(Self::prepare_buf),
        vidioc_qbuf: Some(Self::qbuf),
        vidioc_dqbuf: Some(bindings::vb2_ioctl_dqbuf),
        vidioc_expbuf: Some(bindings::vb2_ioctl_expbuf),
        vidioc_streamon: Some(bindings::vb2_ioctl_streamon),
        vidioc_streamoff: Some(bindings::vb2_ioctl_streamoff),

        vidioc_subscribe_event: Some(event::subscribe),
        vidioc_unsubscribe_event: Some(bindings::v4l2_event_unsubscribe),

        // SAFETY: The structure has only pointers.
        ..unsafe { ffi::empty_table() }
    };

    fn buffer_type(&self) -> u32 {
        // SAFETY: The type does not change once the queue is initialised.
        unsafe { (*self.queue.as_raw()).type_ }
    }

    fn is_media_centric(&self) -> bool {
        // SAFETY: The capabilities do not change once the node is registered.
        unsafe { (*self.as_raw()).device_caps & bindings::V4L2_CAP_IO_MC != 0 }
    }

    /// Refuses all buffer types but the node's. The table serves both APIs, so the core cannot.
    fn check_type(&self, type_: u32) -> Result {
        (type_ == self.buffer_type()).then_some(()).ok_or(EINVAL)
    }

    /// # Safety
    ///
    /// The current task must hold the node's lock.
    pub(super) unsafe fn status(&self) -> QueueStatus {
        let queue = self.queue.as_raw();

        // SAFETY: The queue is initialised, and its lock keeps both flags still.
        unsafe {
            QueueStatus {
                busy: bindings::vb2_is_busy(queue),
                streaming: bindings::vb2_is_streaming(queue),
            }
        }
    }

    allocating!(reqbufs(bindings::v4l2_requestbuffers) = bindings::vb2_ioctl_reqbufs);
    allocating!(create_bufs(bindings::v4l2_create_buffers) = bindings::vb2_ioctl_create_bufs);
    preparing!(prepare_buf = bindings::vb2_ioctl_prepare_buf);
    preparing!(qbuf = bindings::vb2_ioctl_qbuf);

    ioctl! {
        fn querycap(node, _, capability: bindings::v4l2_capability) {
            // SAFETY: The node holds a count of its device, whose names do not change.
            let (driver, card) = unsafe {
                let media = (*(*node.as_raw()).v4l2_dev).mdev;
                (&(*media).driver_name, &(*media).model)
            };
            ffi::copy_text(&mut capability.driver, driver);
            ffi::copy_text(&mut capability.card, card);
        }
    }

    ioctl! {
        fn enum_input(_, _, input: bindings::v4l2_input) {
            if input.index != 0 {
                return Err(EINVAL);
            }
            input.type_ = bindings::V4L2_INPUT_TYPE_CAMERA;
            ffi::copy_text(&mut input.name, b"Camera");
        }
    }

    ioctl! {
        fn enum_output(_, _, output: bindings::v4l2_output) {
            if output.index != 0 {
                return Err(EINVAL);
            }
            output.type_ = bindings::V4L2_OUTPUT_TYPE_ANALOG;
            ffi::copy_text(&mut output.name, b"Output");
        }
    }

    ioctl! {
        fn connector(_, _, index: c_uint) {
            *index = 0;
        }
    }

    extern "C" fn set_connector(
        _file: *mut bindings::file,
        _unused: *mut c_void,
        index: c_uint,
    ) -> c_int {
        ffi::to_errno((index == 0).then_some(()).ok_or(EINVAL))
    }

    ioctl! {
        fn enum_fmt(node, driver, entry: bindings::v4l2_fmtdesc) {
            const ALL: u32 = bindings::V4L2_FMTDESC_FLAG_ENUM_ALL;

            // The core has cleared `mbus_code` unless the node is media-centric.
            let filter = match (entry.index & ALL != 0, entry.mbus_code) {
                (true, _) if node.is_media_centric() => return Err(EINVAL),
                (true, _) => FormatFilter::All,
                (false, 0) => FormatFilter::Usable,
                (false, code) => FormatFilter::Code(BusCode(code)),
            };
            entry.index &= !ALL;

            let info = driver.enum_format(filter, entry.index)?;
            entry.pixelformat = info.fourcc.0;
            entry.flags = info.conversions.format_flags();
        }
    }

    ioctl! {
        fn g_fmt(node, driver, format: bindings::v4l2_format) {
            node.check_type(format.type_)?;
            convert::write_format(format, driver.format())?;
        }
    }

    ioctl! {
        fn try_fmt(node, driver, format: bindings::v4l2_format) {
            node.check_type(format.type_)?;
            let granted = driver.try_format(&convert::read_request(format))?;
            convert::write_format(format, &granted)?;
        }
    }

    ioctl! {
        fn s_fmt(node, driver, format: bindings::v4l2_format, status) {
            node.check_type(format.type_)?;
            let granted = driver.set_format(&convert::read_request(format), status)?;
            convert::write_format(format, &granted)?;
        }
    }

    ioctl! {
        fn enum_framesizes(_, driver, entry: bindings::v4l2_frmsizeenum) {
            let range = driver.enum_frame_size(Fourcc(entry.pixel_format), entry.index)?;
            if range.is_discrete() {
                entry.type_ = bindings::V4L2_FRMSIZE_TYPE_DISCRETE;
                entry.__bindgen_anon_1.discrete = bindings::v4l2_frmsize_discrete {
                    width: range.min.width,
                    height: range.min.height,
                };
                return Ok(());
            }

            entry.type_ = if range.step == Size::new(1, 1) {
                bindings::V4L2_FRMSIZE_TYPE_CONTINUOUS
            } else {
                bindings::V4L2_FRMSIZE_TYPE_STEPWISE
            };
            entry.__bindgen_anon_1.stepwise = bindings::v4l2_frmsize_stepwise {
                min_width: range.min.width,
                max_width: range.max.width,
                step_width: range.step.width,
                min_height: range.min.height,
                max_height: range.max.height,
                step_height: range.step.height,
            };
        }
    }

    ioctl! {
        fn enum_frameintervals(_, driver, entry: bindings::v4l2_frmivalenum) {
            let (fourcc, size) = (Fourcc(entry.pixel_format), Size::new(entry.width, entry.height));
            let interval = driver.enum_frame_interval(fourcc, size, entry.index)?;
            entry.type_ = bindings::V4L2_FRMIVAL_TYPE_DISCRETE;
            entry.__bindgen_anon_1.discrete = interval_to_raw(interval);
        }
    }

    ioctl! {
        fn interval_range(_, driver, entry: bindings::v4l2_frmivalenum) {
            if entry.index != 0 {
                return Err(EINVAL);
            }
            let (fourcc, size) = (Fourcc(entry.pixel_format), Size::new(entry.width, entry.height));
            let range = driver.interval_range(fourcc, size)?;
            entry.type_ = bindings::V4L2_FRMIVAL_TYPE_CONTINUOUS;
            entry.__bindgen_anon_1.stepwise = bindings::v4l2_frmival_stepwise {
                min: interval_to_raw(*range.start()),
                max: interval_to_raw(*range.end()),
                step: interval_to_raw(Interval::from_fps(1)),
            };
        }
    }

    /// The parameters of an output have the same layout, under other names.
    fn parameters(interval: Interval) -> bindings::v4l2_captureparm {
        bindings::v4l2_captureparm {
            capability: if Q::Driver::HAS_SET_INTERVAL {
                bindings::V4L2_CAP_TIMEPERFRAME
            } else {
                0
            },
            timeperframe: interval_to_raw(interval),
            readbuffers: Q::MIN_BUFFERS,
            ..Default::default()
        }
    }

    ioctl! {
        fn g_parm(node, driver, parameters: bindings::v4l2_streamparm) {
            node.check_type(parameters.type_)?;
            parameters.parm.capture = Self::parameters(driver.interval()?);
        }
    }

    ioctl! {
        fn s_parm(node, driver, parameters: bindings::v4l2_streamparm, status) {
            node.check_type(parameters.type_)?;

            // SAFETY: The union is initialised, and this member holds only integers.
            let request = interval_from_raw(unsafe { parameters.parm.capture.timeperframe });
            let granted = driver.set_interval(request, status)?;
            parameters.parm.capture = Self::parameters(granted);
        }
    }

    /// The core has turned the multi-planar buffer type into the single-planar one.
    fn target(selection: &bindings::v4l2_selection) -> Result<Target> {
        if selection.type_ != bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE {
            return Err(EINVAL);
        }
        Target::from_raw(selection.target)
    }

    ioctl! {
        fn g_selection(_, driver, selection: bindings::v4l2_selection) {
            selection.r = rect_to_raw(driver.selection(Self::target(selection)?)?);
        }
    }

    ioctl! {
        fn s_selection(_, driver, selection: bindings::v4l2_selection, status) {
            if Self::target(selection)? != Target::Crop {
                return Err(EINVAL);
            }
            selection.r = rect_to_raw(driver.set_crop(rect_from_raw(selection.r), status)?);
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::IOCTL_OPERATIONS`].
    unsafe extern "C" fn log_status(file: *mut bindings::file, _unused: *mut c_void) -> c_int {
        // SAFETY: The file is open on our node, whose lock the core holds.
        ffi::to_errno(unsafe {
            Self::from_file(file).queue.with_driver(|driver| {
                driver.log_status();
                Ok(())
            })
        })
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::IOCTL_OPERATIONS`].
    pub(super) unsafe extern "C" fn private(
        file: *mut bindings::file,
        _unused: *mut c_void,
        has_priority: bool,
        command: c_uint,
        argument: *mut c_void,
    ) -> c_long {
        // Without a direction, `argument` is whatever number the application passed.
        let argument = match (ioctl::_IOC_DIR(command), ioctl::_IOC_SIZE(command)) {
            (kernel::uapi::_IOC_NONE, _) | (_, 0) => &mut [],
            // SAFETY: `video_usercopy` has copied or cleared this many bytes for us.
            (_, size) => unsafe { slice::from_raw_parts_mut(argument.cast(), size) },
        };

        // SAFETY: The file is open on our node, whose lock the core holds.
        let result = unsafe {
            let node = Self::from_file(file);
            let call = PrivateIoctl {
                command,
                argument,
                has_priority,
                queue: node.status(),
                is_output: node.buffer_type() == bindings::V4L2_BUF_TYPE_VIDEO_OUTPUT,
            };
            node.queue.with_driver(|driver| driver.private_ioctl(call))
        };
        ffi::to_errno(result) as c_long
    }
}
