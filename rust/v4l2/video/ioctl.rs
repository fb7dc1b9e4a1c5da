// SPDX-License-Identifier: GPL-2.0

//! The ioctl table of a video node. It serves every buffer type, and the core hides the others.

use super::{
    convert::sealed::Convert, device::VideoDevice, FormatFilter, Intervals, Node, Operations,
    PrivateIoctl, QueueStatus,
};
use crate::{
    bindings, event, ffi,
    format::{interval_from_raw, interval_to_raw},
    selection::{rect_from_raw, rect_to_raw, Target},
    signal::Standards,
};
use core::slice;
use kernel::{ioctl, prelude::*, sync::atomic::Relaxed};
use pixel::{BusCode, Fourcc, Interval, Size};

/// Defines ioctl callbacks. In a body, the file is open on our node, whose lock the core holds.
macro_rules! raw_callbacks {
    ($(fn $name:ident($file:ident, $unused:pat, $argument:ident: $type:ty) $body:block)*) => {$(
        /// # Safety
        ///
        /// Only the V4L2 core may call this, through the ioctl table of a [`VideoDevice`].
        pub(super) unsafe extern "C" fn $name(
            $file: *mut bindings::file,
            $unused: *mut c_void,
            $argument: $type,
        ) -> c_int $body
    )*};
}

/// Defines ioctl callbacks from bodies that see the node, the driver, the argument and, if they
/// name it, the status of the queue. The argument is a `&mut` of what the core points to.
macro_rules! callbacks {
    ($(
        fn $name:ident($node:pat, $driver:pat, $argument:ident: $type:ty $(, $status:pat)?)
        $body:block
    )*) => {$(
        $crate::video::ioctl::raw_callbacks! {
            fn $name(file, _, argument: *mut $type) {
                let body = |$node: &Self, $driver: &mut T, $argument: &mut $type, _status| {
                    $(let $status = _status;)?
                    $body;
                    Ok(())
                };

                // SAFETY: See `raw_callbacks`. The argument is a copy in kernel memory, initialised
                // and ours for the call.
                ffi::to_errno(unsafe {
                    let node = Self::from_file(file);
                    node.with_driver(|driver| body(node, driver, &mut *argument, node.status()))
                })
            }
        }
    )*};
}

pub(super) use {callbacks, raw_callbacks};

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

impl<T: Operations, N: Node<Driver = T>> VideoDevice<N> {
    pub(super) const IOCTL_OPERATIONS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_querycap: Some(Self::querycap),
        vidioc_enum_input: Some(Self::enum_input),
        vidioc_g_input: Some(Self::g_input),
        vidioc_s_input: Some(Self::s_input),
        vidioc_enum_output: Some(Self::enum_output),
        vidioc_g_output: Some(Self::g_output),
        vidioc_s_output: Some(Self::s_output),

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
        vidioc_enum_fmt_meta_cap: Some(Self::enum_fmt),
        vidioc_g_fmt_meta_cap: Some(Self::g_fmt),
        vidioc_try_fmt_meta_cap: Some(Self::try_fmt),
        vidioc_s_fmt_meta_cap: Some(Self::s_fmt),

        vidioc_enum_framesizes: optional!(T::HAS_ENUM_FRAMESIZES, Self::enum_framesizes),
        vidioc_enum_frameintervals: optional!(
            T::HAS_ENUM_FRAMEINTERVALS,
            Self::enum_frameintervals
        ),
        vidioc_g_parm: optional!(T::HAS_G_PARM, Self::g_parm),
        vidioc_s_parm: optional!(T::HAS_S_PARM, Self::s_parm),
        vidioc_g_selection: optional!(T::HAS_G_SELECTION, Self::g_selection),
        vidioc_s_selection: optional!(T::HAS_S_SELECTION, Self::s_selection),
        vidioc_g_std: optional!(T::HAS_RECEIVER, Self::g_std),
        vidioc_s_std: optional!(T::HAS_RECEIVER, Self::s_std),
        vidioc_querystd: optional!(T::HAS_RECEIVER, Self::querystd),
        vidioc_g_dv_timings: optional!(T::HAS_RECEIVER, Self::g_dv_timings),
        vidioc_s_dv_timings: optional!(T::HAS_RECEIVER, Self::s_dv_timings),
        vidioc_query_dv_timings: optional!(T::HAS_RECEIVER, Self::query_dv_timings),
        vidioc_enum_dv_timings: optional!(T::HAS_RECEIVER, Self::enum_dv_timings),
        vidioc_dv_timings_cap: optional!(T::HAS_RECEIVER, Self::dv_timings_cap),
        vidioc_g_edid: optional!(T::HAS_RECEIVER, Self::g_edid),
        vidioc_s_edid: optional!(T::HAS_RECEIVER, Self::s_edid),
        vidioc_log_status: optional!(T::HAS_LOG_STATUS, Self::log_status),
        vidioc_default: optional!(T::HAS_PRIVATE_IOCTL, Self::private),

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

        vidioc_subscribe_event: Some(Self::subscribe_event),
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

    /// Refuses all buffer types but the node's. The table serves them all, so the core cannot.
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

    raw_callbacks! {
        fn reqbufs(file, unused, request: *mut bindings::v4l2_requestbuffers) {
            // SAFETY: The call is passed on as it came.
            unsafe {
                let _allocating = Self::from_file(file).allocating.lock();
                bindings::vb2_ioctl_reqbufs(file, unused, request)
            }
        }

        fn create_bufs(file, unused, request: *mut bindings::v4l2_create_buffers) {
            // SAFETY: The call is passed on as it came.
            unsafe {
                let _allocating = Self::from_file(file).allocating.lock();
                bindings::vb2_ioctl_create_bufs(file, unused, request)
            }
        }

        fn prepare_buf(file, unused, buffer: *mut bindings::v4l2_buffer) {
            // SAFETY: The call is passed on as it came, and videobuf2 answers only on success.
            unsafe {
                let prepare = || bindings::vb2_ioctl_prepare_buf(file, unused, buffer);
                Self::from_file(file).queue.preparing(prepare)
            }
        }

        fn qbuf(file, unused, buffer: *mut bindings::v4l2_buffer) {
            // SAFETY: As in `prepare_buf`.
            unsafe {
                let queue = || bindings::vb2_ioctl_qbuf(file, unused, buffer);
                Self::from_file(file).queue.preparing(queue)
            }
        }

        fn s_input(file, _, index: c_uint) {
            // SAFETY: See `raw_callbacks`.
            ffi::to_errno(unsafe {
                let node = Self::from_file(file);
                node.with_driver(|driver| {
                    driver.enum_input(index)?;
                    driver.s_input(index, node.status())?;
                    node.input.store(driver.g_input(), Relaxed);
                    Ok(())
                })
            })
        }
    }

    callbacks! {
        fn querycap(node, _, capability: bindings::v4l2_capability) {
            // SAFETY: The node holds a count of its device, whose names do not change.
            let (driver, card, parent) = unsafe {
                let device = (*node.as_raw()).v4l2_dev;
                (&(*(*device).mdev).driver_name, &(*(*device).mdev).model, &(*device).name)
            };
            ffi::copy_text(&mut capability.driver, driver);
            ffi::copy_text(&mut capability.card, card);

            // The core knows only PCI and the platform bus. Virtual devices pass for the latter.
            if capability.bus_info[0] == 0 {
                const PREFIX: &[u8] = b"platform:";
                ffi::copy_text(&mut capability.bus_info, PREFIX);
                ffi::copy_text(capability.bus_info.get_mut(PREFIX.len()..).ok_or(EINVAL)?, parent);
            }
        }

        fn enum_input(_, driver, entry: bindings::v4l2_input) {
            let input = driver.enum_input(entry.index)?;
            entry.type_ = bindings::V4L2_INPUT_TYPE_CAMERA;
            (entry.status, entry.std) = (input.status.0, input.standards.0);
            entry.capabilities = 0;
            if input.has_dv_timings {
                entry.capabilities |= bindings::V4L2_IN_CAP_DV_TIMINGS;
            }
            if input.standards != Standards::UNKNOWN {
                entry.capabilities |= bindings::V4L2_IN_CAP_STD;
            }
            ffi::copy_text(&mut entry.name, input.name.to_bytes());
        }

        fn g_input(_, driver, index: c_uint) {
            *index = driver.g_input();
        }

        fn enum_output(_, _, output: bindings::v4l2_output) {
            if output.index != 0 {
                return Err(EINVAL);
            }
            output.type_ = bindings::V4L2_OUTPUT_TYPE_ANALOG;
            ffi::copy_text(&mut output.name, b"Output");
        }

        fn g_output(_, _, index: c_uint) {
            *index = 0;
        }
    }

    extern "C" fn s_output(
        _file: *mut bindings::file,
        _unused: *mut c_void,
        index: c_uint,
    ) -> c_int {
        ffi::to_errno((index == 0).then_some(()).ok_or(EINVAL))
    }

    callbacks! {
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

            let info = driver.enum_fmt(filter, entry.index)?;
            entry.pixelformat = info.fourcc.0;
            entry.flags = info.conversions.format_flags();
        }

        fn g_fmt(node, driver, format: bindings::v4l2_format) {
            node.check_type(format.type_)?;
            driver.g_fmt().write(format)?;
        }

        fn try_fmt(node, driver, format: bindings::v4l2_format) {
            node.check_type(format.type_)?;
            driver.try_fmt(&Convert::read(format))?.write(format)?;
        }

        fn s_fmt(node, driver, format: bindings::v4l2_format, status) {
            node.check_type(format.type_)?;
            driver.s_fmt(&Convert::read(format), status)?.write(format)?;
        }

        fn enum_framesizes(_, driver, entry: bindings::v4l2_frmsizeenum) {
            let range = driver.enum_framesizes(Fourcc(entry.pixel_format), entry.index)?;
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

        fn enum_frameintervals(_, driver, entry: bindings::v4l2_frmivalenum) {
            let (fourcc, size) = (Fourcc(entry.pixel_format), Size::new(entry.width, entry.height));
            match driver.enum_frameintervals(fourcc, size, entry.index)? {
                Intervals::Discrete(interval) => {
                    entry.type_ = bindings::V4L2_FRMIVAL_TYPE_DISCRETE;
                    entry.__bindgen_anon_1.discrete = interval_to_raw(interval);
                }
                Intervals::Continuous(range) => {
                    entry.type_ = bindings::V4L2_FRMIVAL_TYPE_CONTINUOUS;
                    entry.__bindgen_anon_1.stepwise = bindings::v4l2_frmival_stepwise {
                        min: interval_to_raw(*range.start()),
                        max: interval_to_raw(*range.end()),
                        step: interval_to_raw(Interval::from_fps(1)),
                    };
                }
            }
        }
    }

    /// The parameters of an output have the same layout, under other names.
    fn parameters(&self, interval: Interval) -> bindings::v4l2_captureparm {
        bindings::v4l2_captureparm {
            capability: if T::HAS_S_PARM && !self.extras.signals.any() {
                bindings::V4L2_CAP_TIMEPERFRAME
            } else {
                0
            },
            timeperframe: interval_to_raw(interval),
            readbuffers: self.queue.file_io_buffers(),
            ..Default::default()
        }
    }

    callbacks! {
        fn g_parm(node, driver, parameters: bindings::v4l2_streamparm) {
            node.check_type(parameters.type_)?;
            parameters.parm.capture = node.parameters(driver.g_parm()?);
        }

        fn s_parm(node, driver, parameters: bindings::v4l2_streamparm, status) {
            node.check_type(parameters.type_)?;

            // SAFETY: The union is initialised, and this member holds only integers.
            let request = interval_from_raw(unsafe { parameters.parm.capture.timeperframe });
            let granted = driver.s_parm(request, status)?;
            parameters.parm.capture = node.parameters(granted);
        }
    }

    /// The core has turned the multi-planar buffer type into the single-planar one.
    fn target(&self, selection: &bindings::v4l2_selection) -> Result<Target> {
        let expected = match self.buffer_type() {
            bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE => bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE,
            other => other,
        };
        if selection.type_ != expected {
            return Err(EINVAL);
        }
        Target::from_raw(selection.target)
    }

    callbacks! {
        fn g_selection(node, driver, selection: bindings::v4l2_selection) {
            selection.r = rect_to_raw(driver.g_selection(node.target(selection)?)?);
        }

        fn s_selection(node, driver, selection: bindings::v4l2_selection, status) {
            let (target, request) = (node.target(selection)?, rect_from_raw(selection.r));
            selection.r = rect_to_raw(driver.s_selection(target, request, status)?);
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::IOCTL_OPERATIONS`].
    unsafe extern "C" fn subscribe_event(
        fh: *mut bindings::v4l2_fh,
        subscription: *const bindings::v4l2_event_subscription,
    ) -> c_int {
        // SAFETY: Both are valid for the call, and `fh` is that of a file on our node.
        unsafe {
            let extras = &Self::from_raw((*fh).vdev).extras;
            match ((*subscription).type_, &extras.state_event) {
                (bindings::V4L2_EVENT_PRIVATE_START.., Some(event)) => {
                    ffi::to_errno(event.subscribe(fh, &*subscription))
                }
                (bindings::V4L2_EVENT_FRAME_SYNC, _) if !extras.has_source => EINVAL.to_errno(),
                (bindings::V4L2_EVENT_SOURCE_CHANGE, _) if extras.signals.any() => {
                    bindings::v4l2_src_change_event_subscribe(fh, subscription)
                }
                _ => event::subscribe(fh, subscription),
            }
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::IOCTL_OPERATIONS`].
    unsafe extern "C" fn log_status(file: *mut bindings::file, _unused: *mut c_void) -> c_int {
        // SAFETY: The file is open on our node, whose lock the core holds.
        ffi::to_errno(unsafe {
            Self::from_file(file).with_driver(|driver| {
                driver.log_status();
                Ok(())
            })
        })
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::IOCTL_OPERATIONS`].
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
        ffi::to_errno(unsafe {
            let node = Self::from_file(file);
            let call = PrivateIoctl {
                command,
                argument,
                has_priority,
                queue: node.status(),
                is_output: node.buffer_type() == bindings::V4L2_BUF_TYPE_VIDEO_OUTPUT,
            };
            node.with_driver(|driver| driver.private_ioctl(call))
        }) as c_long
    }
}
