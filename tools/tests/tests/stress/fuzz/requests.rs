// SPDX-License-Identifier: GPL-2.0

//! The ioctls, and the nodes that have them.

use super::layouts::*;
use rcam_tests::uapi::*;

/// A device node of a camera.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Node {
    Video,
    Feed,
    Meta,
    Sensor,
    Media,
}

use Node::*;

impl Node {
    pub const ALL: [Self; 5] = [Video, Feed, Meta, Sensor, Media];

    pub fn has_buffers(self) -> bool {
        matches!(self, Video | Feed | Meta)
    }
}

/// An ioctl that some node has.
pub struct Request {
    pub name: &'static str,
    pub code: u32,
    /// On each of these it has to succeed at some time, and on the others never.
    pub nodes: &'static [Node],
    /// How often it is chosen, in relation to the others.
    pub weight: u32,
    pub layout: Layout,
}

impl Request {
    pub fn find(code: u32) -> Option<&'static Self> {
        REQUESTS.iter().find(|request| request.code == code)
    }
}

macro_rules! requests {
    ($($nodes:tt { $($code:ident($layout:ident) * $weight:literal,)* })*) => {
        pub static REQUESTS: &[Request] = &[$($(Request {
            name: stringify!($code),
            code: $code,
            nodes: &$nodes,
            weight: $weight,
            layout: $layout,
        },)*)*];
    };
}

requests! {
    [Video, Feed, Meta] {
        VIDIOC_QUERYCAP(NOTHING) * 5,
        VIDIOC_ENUM_FMT(FORMAT_ENTRY) * 30,
        VIDIOC_G_FMT(BUFFER_TYPE) * 10,
        VIDIOC_S_FMT(FORMAT) * 60,
        VIDIOC_TRY_FMT(FORMAT) * 80,
        VIDIOC_G_PRIORITY(NOTHING) * 5,
        VIDIOC_S_PRIORITY(PRIORITY) * 5,
        VIDIOC_REQBUFS(REQUEST_BUFFERS) * 8,
        VIDIOC_CREATE_BUFS(CREATE_BUFFERS) * 15,
        VIDIOC_REMOVE_BUFS(REMOVE_BUFFERS) * 15,
        VIDIOC_QUERYBUF(BUFFER) * 20,
        VIDIOC_PREPARE_BUF(BUFFER) * 20,
        VIDIOC_QBUF(BUFFER) * 80,
        VIDIOC_DQBUF(BUFFER) * 80,
        VIDIOC_EXPBUF(EXPORT) * 10,
        VIDIOC_STREAMON(BUFFER_TYPE) * 15,
        VIDIOC_STREAMOFF(BUFFER_TYPE) * 8,
    }
    [Video, Feed] {
        VIDIOC_ENUM_FRAMESIZES(SIZE_ENTRY) * 30,
        VIDIOC_ENUM_FRAMEINTERVALS(INTERVAL_ENTRY) * 30,
        VIDIOC_G_EXT_PIX_FMT(EXT_FORMAT) * 10,
        VIDIOC_S_EXT_PIX_FMT(EXT_FORMAT) * 40,
        VIDIOC_TRY_EXT_PIX_FMT(EXT_FORMAT) * 60,
        VIDIOC_G_PARM(BUFFER_TYPE) * 10,
        VIDIOC_S_PARM(PARAMETERS) * 30,
    }
    [Video, Meta] {
        VIDIOC_ENUMINPUT(CONNECTOR) * 5,
        VIDIOC_G_INPUT(NOTHING) * 5,
        VIDIOC_S_INPUT(CONNECTOR) * 5,
    }
    [Video] {
        VIDIOC_G_SELECTION(SELECTION) * 20,
        VIDIOC_S_SELECTION(SELECTION) * 40,
        VIDIOC_CROPCAP(BUFFER_TYPE) * 10,
        VIDIOC_G_CROP(BUFFER_TYPE) * 10,
        VIDIOC_S_CROP(CROP) * 15,
    }
    [Feed] {
        VIDIOC_ENUMOUTPUT(CONNECTOR) * 5,
        VIDIOC_G_OUTPUT(NOTHING) * 5,
        VIDIOC_S_OUTPUT(CONNECTOR) * 5,
    }
    [Video, Sensor] {
        VIDIOC_QUERYMENU(MENU_ENTRY) * 10,
    }
    [Video, Feed, Sensor] {
        VIDIOC_QUERYCTRL(QUERY) * 10,
        VIDIOC_QUERY_EXT_CTRL(QUERY) * 10,
        VIDIOC_G_CTRL(CONTROL) * 10,
        VIDIOC_S_CTRL(CONTROL) * 60,
        VIDIOC_G_EXT_CTRLS(EXT_CONTROLS) * 15,
        VIDIOC_S_EXT_CTRLS(EXT_CONTROLS) * 40,
        VIDIOC_TRY_EXT_CTRLS(EXT_CONTROLS) * 15,
        VIDIOC_LOG_STATUS(NOTHING) * 2,
    }
    [Video, Feed, Meta, Sensor] {
        VIDIOC_SUBSCRIBE_EVENT(SUBSCRIPTION) * 30,
        VIDIOC_UNSUBSCRIBE_EVENT(SUBSCRIPTION) * 10,
        VIDIOC_DQEVENT(NOTHING) * 30,
    }
    [Sensor] {
        VIDIOC_SUBDEV_QUERYCAP(NOTHING) * 5,
        VIDIOC_SUBDEV_G_CLIENT_CAP(NOTHING) * 5,
        VIDIOC_SUBDEV_S_CLIENT_CAP(CLIENT) * 10,
        VIDIOC_SUBDEV_ENUM_MBUS_CODE(CODE_ENTRY) * 15,
        VIDIOC_SUBDEV_ENUM_FRAME_SIZE(BUS_SIZE_ENTRY) * 20,
        VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL(BUS_INTERVAL_ENTRY) * 20,
        VIDIOC_SUBDEV_G_FMT(BUS_FORMAT) * 10,
        VIDIOC_SUBDEV_S_FMT(BUS_FORMAT) * 60,
        VIDIOC_SUBDEV_G_FRAME_INTERVAL(BUS_INTERVAL) * 10,
        VIDIOC_SUBDEV_S_FRAME_INTERVAL(BUS_INTERVAL) * 30,
        VIDIOC_SUBDEV_G_SELECTION(BUS_SELECTION) * 15,
        VIDIOC_SUBDEV_S_SELECTION(BUS_SELECTION) * 50,
        VIDIOC_SUBDEV_G_CROP(BUS_CROP) * 5,
        VIDIOC_SUBDEV_S_CROP(BUS_CROP) * 10,
    }
    [Media] {
        MEDIA_IOC_DEVICE_INFO(NOTHING) * 5,
        MEDIA_IOC_ENUM_ENTITIES(ENTITY) * 10,
        MEDIA_IOC_ENUM_LINKS(ENTITY_LINKS) * 10,
        MEDIA_IOC_SETUP_LINK(LINK) * 10,
        MEDIA_IOC_G_TOPOLOGY(TOPOLOGY) * 10,
    }
}
