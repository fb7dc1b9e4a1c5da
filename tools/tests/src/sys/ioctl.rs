// SPDX-License-Identifier: GPL-2.0

//! The ioctl system call.
//!
//! Most requests take a self-contained structure and go through [`call`]. Those whose structure
//! points to further memory each have a function that supplies that memory.

use super::{mapping::Mapping, uapi::*};
use nix::{errno::Errno, libc, Result};
use std::{
    os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd},
    ptr,
};

/// The self-contained argument of some ioctls.
///
/// # Safety
///
/// For each of `REQUESTS`, the kernel touches no memory of the caller's but one `Self`, and leaves
/// a valid value there.
pub unsafe trait Argument {
    /// The requests that take this type.
    const REQUESTS: &'static [u32];
}

macro_rules! arguments {
    ($($type:ty: $($request:ident),+;)*) => {$(
        // SAFETY: The headers declare these requests with this type, whose size is checked below.
        // The kernel follows no pointer in it, and any bit pattern is a valid value of it.
        unsafe impl Argument for $type {
            const REQUESTS: &'static [u32] = &[$($request),+];
        }
        // Bits 16 to 29 of a request hold the size of its argument.
        $(const _: () = assert!(($request as usize >> 16) & 0x3fff == size_of::<$type>());)+
    )*};
}

arguments! {
    (): VIDIOC_LOG_STATUS;
    u32: VIDIOC_G_INPUT, VIDIOC_S_INPUT, VIDIOC_G_PRIORITY, VIDIOC_S_PRIORITY,
        VIDIOC_STREAMON, VIDIOC_STREAMOFF;
    v4l2_std_id: VIDIOC_G_STD, VIDIOC_S_STD, VIDIOC_QUERYSTD;
    dma_buf_sync: DMA_BUF_IOCTL_SYNC;
    media_device_info: MEDIA_IOC_DEVICE_INFO;
    media_entity_desc: MEDIA_IOC_ENUM_ENTITIES;
    media_link_desc: MEDIA_IOC_SETUP_LINK;
    rcam_ext_pix_format: VIDIOC_G_EXT_PIX_FMT, VIDIOC_S_EXT_PIX_FMT, VIDIOC_TRY_EXT_PIX_FMT;
    v4l2_capability: VIDIOC_QUERYCAP;
    v4l2_control: VIDIOC_G_CTRL, VIDIOC_S_CTRL;
    v4l2_create_buffers: VIDIOC_CREATE_BUFS;
    v4l2_crop: VIDIOC_G_CROP, VIDIOC_S_CROP;
    v4l2_cropcap: VIDIOC_CROPCAP;
    v4l2_dbg_register: VIDIOC_DBG_G_REGISTER, VIDIOC_DBG_S_REGISTER;
    v4l2_decoder_cmd: VIDIOC_DECODER_CMD, VIDIOC_TRY_DECODER_CMD;
    v4l2_encoder_cmd: VIDIOC_ENCODER_CMD, VIDIOC_TRY_ENCODER_CMD;
    v4l2_event: VIDIOC_DQEVENT;
    v4l2_event_subscription: VIDIOC_SUBSCRIBE_EVENT, VIDIOC_UNSUBSCRIBE_EVENT;
    v4l2_exportbuffer: VIDIOC_EXPBUF;
    v4l2_fmtdesc: VIDIOC_ENUM_FMT;
    v4l2_format: VIDIOC_G_FMT, VIDIOC_S_FMT, VIDIOC_TRY_FMT;
    v4l2_frmivalenum: VIDIOC_ENUM_FRAMEINTERVALS;
    v4l2_frmsizeenum: VIDIOC_ENUM_FRAMESIZES;
    v4l2_input: VIDIOC_ENUMINPUT;
    v4l2_query_ext_ctrl: VIDIOC_QUERY_EXT_CTRL;
    v4l2_queryctrl: VIDIOC_QUERYCTRL;
    v4l2_querymenu: VIDIOC_QUERYMENU;
    v4l2_remove_buffers: VIDIOC_REMOVE_BUFS;
    v4l2_requestbuffers: VIDIOC_REQBUFS;
    v4l2_selection: VIDIOC_G_SELECTION, VIDIOC_S_SELECTION;
    v4l2_standard: VIDIOC_ENUMSTD;
    v4l2_streamparm: VIDIOC_G_PARM, VIDIOC_S_PARM;
    v4l2_subdev_capability: VIDIOC_SUBDEV_QUERYCAP;
    v4l2_subdev_client_capability: VIDIOC_SUBDEV_S_CLIENT_CAP;
    v4l2_subdev_format: VIDIOC_SUBDEV_G_FMT, VIDIOC_SUBDEV_S_FMT;
    v4l2_subdev_frame_interval: VIDIOC_SUBDEV_G_FRAME_INTERVAL, VIDIOC_SUBDEV_S_FRAME_INTERVAL;
    v4l2_subdev_frame_interval_enum: VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL;
    v4l2_subdev_frame_size_enum: VIDIOC_SUBDEV_ENUM_FRAME_SIZE;
    v4l2_subdev_mbus_code_enum: VIDIOC_SUBDEV_ENUM_MBUS_CODE;
    v4l2_subdev_selection: VIDIOC_SUBDEV_G_SELECTION, VIDIOC_SUBDEV_S_SELECTION;
}

/// # Safety
///
/// `request` takes a `T`, and the kernel may write through every pointer that it follows in it.
unsafe fn ioctl<T>(fd: BorrowedFd<'_>, request: u32, argument: &mut T) -> Result<()> {
    // SAFETY: `argument` is writable, and the caller vouches for the rest.
    let status = unsafe { libc::ioctl(fd.as_raw_fd(), request.into(), ptr::from_mut(argument)) };
    Errno::result(status).map(drop)
}

#[track_caller]
fn check(request: u32, allowed: &[u32]) {
    assert!(allowed.contains(&request), "wrong type for {request:#x}");
}

/// Makes a request whose argument is self-contained.
#[track_caller]
pub fn call<T: Argument>(fd: BorrowedFd<'_>, request: u32, argument: &mut T) -> Result<()> {
    check(request, T::REQUESTS);
    // SAFETY: The request is one of `T::REQUESTS`.
    unsafe { ioctl(fd, request, argument) }
}

/// Makes a request through the system call entry of 32-bit programs.
///
/// # Safety
///
/// The kernel may write to whatever `request` makes it reach from `address`.
#[cfg(target_arch = "x86_64")]
pub(super) unsafe fn ioctl_32_bit(fd: BorrowedFd<'_>, request: u32, address: u32) -> Result<()> {
    const I386_NR_IOCTL: i32 = 54;

    let status: i32;
    // SAFETY: The caller vouches for the memory. `rbx`, which cannot be an operand, gets its value
    // back.
    unsafe {
        std::arch::asm!(
            "xchg rbx, {fd}",
            "int 0x80",
            "xchg rbx, {fd}",
            fd = inout(reg) i64::from(fd.as_raw_fd()) => _,
            inout("eax") I386_NR_IOCTL => status,
            in("ecx") request,
            in("edx") address,
        );
    }
    match status {
        0.. => Ok(()),
        _ => Err(Errno::from_raw(-status)),
    }
}

/// Like [`call`], but through the system call entry of 32-bit programs.
#[cfg(target_arch = "x86_64")]
#[track_caller]
pub fn call_32_bit<T: Argument + Copy>(fd: BorrowedFd<'_>, request: u32, argument: T) -> Result<T> {
    use nix::sys::mman::MapFlags;

    check(request, T::REQUESTS);
    let low_memory = Mapping::anonymous(size_of::<T>(), MapFlags::MAP_32BIT)?;
    let slot = low_memory.as_ptr().cast::<T>();

    // SAFETY: `slot` is page-aligned, holds a `T` and has an address that fits in 32 bits. The
    // request is one of `T::REQUESTS`, so the kernel touches nothing else and leaves a valid `T`.
    unsafe {
        slot.write(argument);
        ioctl_32_bit(fd, request, slot as u32)?;
        Ok(slot.read())
    }
}

/// `I2C_RDWR`: sends `sent` to `address` and then fills `received`, even if a driver has the chip.
///
/// The bus is held in between, so that driver cannot interfere.
pub fn i2c_transfer(
    fd: BorrowedFd<'_>,
    address: u16,
    sent: &mut [u8],
    received: &mut [u8],
) -> Result<()> {
    let message = |flags: u32, bytes: &mut [u8]| i2c_msg {
        addr: address,
        flags: flags as u16,
        len: bytes.len().try_into().expect("a short message"),
        buf: bytes.as_mut_ptr(),
    };
    let mut messages = [message(0, sent), message(I2C_M_RD, received)];
    let mut argument = i2c_rdwr_ioctl_data {
        msgs: messages.as_mut_ptr(),
        nmsgs: if received.is_empty() { 1 } else { 2 },
    };
    // SAFETY: The request takes this type, and each message has the length of its buffer.
    unsafe { ioctl(fd, I2C_RDWR, &mut argument) }
}

/// `VIDIOC_EXPBUF`.
pub fn export(fd: BorrowedFd<'_>, mut argument: v4l2_exportbuffer) -> Result<OwnedFd> {
    call(fd, VIDIOC_EXPBUF, &mut argument)?;
    // SAFETY: The kernel has just opened this descriptor for us, and nothing else knows of it.
    Ok(unsafe { OwnedFd::from_raw_fd(argument.fd) })
}

/// What an application says of one plane of a buffer, which need not be true.
#[derive(Clone, Copy)]
pub struct Plane<'a> {
    /// The memory: its address for USERPTR, its descriptor for DMABUF.
    pub memory: &'a Mapping,
    /// The length of the memory. For USERPTR it may not be overstated.
    pub length: u32,
    /// Where the image starts. Only a multi-planar node is told.
    pub data_offset: u32,
}

impl<'a> Plane<'a> {
    /// The truth about `memory`.
    pub fn of(memory: &'a Mapping) -> Self {
        Self::with_length(memory, memory.len() as u32)
    }

    /// Says that `memory` has `length` bytes.
    pub fn with_length(memory: &'a Mapping, length: u32) -> Self {
        Self {
            memory,
            length,
            data_offset: 0,
        }
    }
}

/// Makes a request about the buffer that the type, memory and index in `buffer` name.
///
/// `stated` has each plane, or none where the request attaches no memory. The answer comes with
/// planes also on a single-planar node.
pub fn buffer(
    fd: BorrowedFd<'_>,
    request: u32,
    buffer: v4l2_buffer,
    stated: &[Plane<'_>],
) -> Result<(v4l2_buffer, Vec<v4l2_plane>)> {
    let mut planes = [v4l2_plane::default(); VIDEO_MAX_PLANES as usize];
    for (plane, stated) in planes.iter_mut().zip(stated) {
        (plane.length, plane.data_offset) = (stated.length, stated.data_offset);
        plane.m.bindgen_union_field = match (buffer.memory, stated.memory.dmabuf()) {
            (V4L2_MEMORY_USERPTR, _) => {
                assert!(stated.length as usize <= stated.memory.len());
                stated.memory.as_ptr() as u64
            }
            (V4L2_MEMORY_DMABUF, Some(dmabuf)) => dmabuf.as_raw_fd() as u64,
            _ => 0,
        };
    }
    // SAFETY: A user pointer and its length lie within a `Mapping`, which may be written to at any
    // time.
    unsafe { buffer_with_planes(fd, request, buffer, planes) }
}

/// Like [`buffer`], for one USERPTR plane of `length` bytes of which only the first `mapped` can be
/// reached. `mapped` is whole pages.
#[cfg(target_arch = "x86_64")]
pub fn buffer_beyond_mapping(
    fd: BorrowedFd<'_>,
    request: u32,
    buffer: v4l2_buffer,
    mapped: u32,
    length: u32,
) -> Result<()> {
    use {super::fenced::Fenced, nix::sys::mman::MapFlags};

    let fence = (length as usize).next_multiple_of(4096);
    let memory = Fenced::new(mapped as usize, fence, MapFlags::empty());
    let mut planes = [v4l2_plane::default(); VIDEO_MAX_PLANES as usize];
    planes[0].length = length;
    planes[0].m.bindgen_union_field = memory.at(0) as u64;
    // SAFETY: The user pointer and its length lie within a `Fenced`, which may be written to at any
    // time.
    unsafe { buffer_with_planes(fd, request, buffer, planes) }.map(drop)
}

/// # Safety
///
/// The kernel may write to what each user pointer in `planes` and its length cover, also after this
/// call.
unsafe fn buffer_with_planes(
    fd: BorrowedFd<'_>,
    request: u32,
    mut buffer: v4l2_buffer,
    mut planes: [v4l2_plane; VIDEO_MAX_PLANES as usize],
) -> Result<(v4l2_buffer, Vec<v4l2_plane>)> {
    check(
        request,
        &[
            VIDIOC_QUERYBUF,
            VIDIOC_PREPARE_BUF,
            VIDIOC_QBUF,
            VIDIOC_DQBUF,
        ],
    );

    let multi_planar = buffer.type_ == V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE;
    (buffer.m.bindgen_union_field, buffer.length) = match multi_planar {
        true => (planes.as_mut_ptr() as u64, VIDEO_MAX_PLANES),
        false => (planes[0].m.bindgen_union_field, planes[0].length),
    };

    // SAFETY: These requests take a `v4l2_buffer`. It points to `planes`, with their number, or to
    // the memory of the first plane. The caller vouches for the memory of the planes.
    unsafe { ioctl(fd, request, &mut buffer) }?;

    if multi_planar {
        return Ok((buffer, planes[..buffer.length as usize].to_vec()));
    }
    let [mut plane, ..] = planes;
    plane.bytesused = buffer.bytesused;
    plane.length = buffer.length;
    plane.m.bindgen_union_field = buffer.m.bindgen_union_field;
    Ok((buffer, vec![plane]))
}

/// `VIDIOC_{G,S,TRY}_EXT_CTRLS`, for controls that hold a number.
pub fn controls(fd: BorrowedFd<'_>, request: u32, list: &mut [v4l2_ext_control]) -> Result<()> {
    check(
        request,
        &[VIDIOC_G_EXT_CTRLS, VIDIOC_S_EXT_CTRLS, VIDIOC_TRY_EXT_CTRLS],
    );
    assert!(list.iter().all(|control| control.size == 0));

    let mut argument = v4l2_ext_controls {
        count: list.len() as u32,
        controls: list.as_mut_ptr(),
        ..Default::default()
    };
    // SAFETY: These requests take a `v4l2_ext_controls`, which points to `count` controls. The
    // kernel follows no pointer in a control whose size is zero.
    unsafe { ioctl(fd, request, &mut argument) }
}

/// The objects of a media graph.
pub struct Topology {
    /// The sensors, video nodes and so on.
    pub entities: Vec<media_v2_entity>,
    /// The device nodes that control the entities.
    pub interfaces: Vec<media_v2_interface>,
    /// The entities' inputs and outputs.
    pub pads: Vec<media_v2_pad>,
    /// The links from pad to pad, and from interface to entity.
    pub links: Vec<media_v2_link>,
}

/// `MEDIA_IOC_G_TOPOLOGY`.
pub fn topology(fd: BorrowedFd<'_>) -> Result<Topology> {
    let mut argument = media_v2_topology::default();
    // SAFETY: The request takes this type. With null pointers it only counts.
    unsafe { ioctl(fd, MEDIA_IOC_G_TOPOLOGY, &mut argument) }?;

    let mut topology = Topology {
        entities: vec![Default::default(); argument.num_entities as usize],
        interfaces: vec![Default::default(); argument.num_interfaces as usize],
        pads: vec![Default::default(); argument.num_pads as usize],
        links: vec![Default::default(); argument.num_links as usize],
    };
    argument.ptr_entities = topology.entities.as_mut_ptr() as u64;
    argument.ptr_interfaces = topology.interfaces.as_mut_ptr() as u64;
    argument.ptr_pads = topology.pads.as_mut_ptr() as u64;
    argument.ptr_links = topology.links.as_mut_ptr() as u64;
    // SAFETY: Each array is as long as its count says, and the kernel stops there.
    unsafe { ioctl(fd, MEDIA_IOC_G_TOPOLOGY, &mut argument) }?;
    Ok(topology)
}

/// `MEDIA_IOC_ENUM_LINKS`: the pads of `entity`, and the links that leave them.
pub fn links(
    fd: BorrowedFd<'_>,
    entity: &media_entity_desc,
) -> Result<(Vec<media_pad_desc>, Vec<media_link_desc>)> {
    let mut pads = vec![media_pad_desc::default(); u16::MAX.into()];
    let mut links = vec![media_link_desc::default(); u16::MAX.into()];
    let mut argument = media_links_enum {
        entity: entity.id,
        pads: pads.as_mut_ptr(),
        links: links.as_mut_ptr(),
        ..Default::default()
    };
    // SAFETY: The request takes this type. It has no way to say how long the arrays are, so they
    // are as long as the kernel's 16-bit counts of an entity's pads and links can get.
    unsafe { ioctl(fd, MEDIA_IOC_ENUM_LINKS, &mut argument) }?;

    pads.truncate(entity.pads.into());
    links.truncate(entity.links.into());
    Ok((pads, links))
}
