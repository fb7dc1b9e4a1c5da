// SPDX-License-Identifier: GPL-2.0

//! The fields that an application fills in, in each structure that an ioctl takes.

use super::value::Kind::{self, *};
use rcam_tests::uapi::*;
use std::mem::offset_of;

/// Offsets and what is found there, in the order in which the values are chosen.
///
/// Every value is stored as 32 bits, so narrower fields have to be in ascending order.
pub type Layout = &'static [(usize, Part)];

/// What a field holds.
pub enum Part {
    Value(Kind),
    /// A structure, or the first member of a union.
    Nested(Layout),
    /// The layout for most buffer types, and those for the others.
    ByType(Layout, &'static [(u32, Layout)]),
    /// A pointer to elements of this size, as many as the last length or count has said.
    Array(usize, Layout),
}

/// Defines layouts. A field is `name: KIND` or `name: [PART]`, and `name + N` is N bytes into it.
macro_rules! layouts {
    (@part [$part:expr]) => { $part };
    (@part $kind:ident) => { Part::Value($kind) };
    ($($name:ident = $type:ty { $($field:ident $(+ $skip:literal)?: $part:tt),* })*) => {$(
        pub const $name: Layout =
            &[$((offset_of!($type, $field) $(+ $skip)?, layouts!(@part $part))),*];
    )*};
}

use Part::{Array, ByType, Nested, Value};

pub const NOTHING: Layout = &[];
pub const BUFFER_TYPE: Layout = &[(0, Value(Type))];
pub const CONNECTOR: Layout = &[(0, Value(Zero))];
pub const PRIORITY: Layout = &[(0, Value(Priority))];
pub const CLIENT: Layout = &[(0, Value(Small))];

const MPLANE: u32 = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE;

/// Room for the objects of a graph.
const GRAPH: Part = Array(size_of::<media_v2_interface>(), NOTHING);

layouts! {
    FRACTION = v4l2_fract { numerator: Numerator, denominator: Rate }
    RECT = v4l2_rect { left: Position, top: Position, width: Extent, height: Extent }

    FORMAT_ENTRY = v4l2_fmtdesc { index: FormatIndex, type_: Type, mbus_code: Filter }
    SIZE_ENTRY = v4l2_frmsizeenum { index: Index, pixel_format: Fourcc }
    INTERVAL_ENTRY = v4l2_frmivalenum {
        index: Index, pixel_format: Fourcc, width: Width, height: Height
    }

    PIX = v4l2_pix_format {
        pixelformat: Fourcc, width: Width, height: Height, field: Small, bytesperline: Stride,
        sizeimage: ImageSize, colorspace: Colour, priv_: Magic, flags: Small,
        __bindgen_anon_1: Colour, quantization: Small, xfer_func: Colour
    }
    PLANE_PIX = v4l2_plane_pix_format { sizeimage: ImageSize, bytesperline: Stride }
    PIX_MP = v4l2_pix_format_mplane {
        pixelformat: Fourcc, width: Width, height: Height, field: Small, colorspace: Colour,
        plane_fmt: [Nested(PLANE_PIX)], plane_fmt + 20: [Nested(PLANE_PIX)],
        plane_fmt + 40: [Nested(PLANE_PIX)], num_planes: Planes, flags: Small,
        __bindgen_anon_1: Colour, quantization: Small, xfer_func: Colour
    }
    LINES = v4l2_meta_format {
        dataformat: Fourcc, width: Width, height: Height, bytesperline: Stride,
        buffersize: ImageSize
    }
    FORMAT = v4l2_format {
        type_: Type, fmt: [ByType(PIX, &[(MPLANE, PIX_MP), (V4L2_BUF_TYPE_META_CAPTURE, LINES)])]
    }
    EXT_PLANE = rcam_plane_pix_format { sizeimage: ImageSize, bytesperline: Stride }
    EXT_FORMAT = rcam_ext_pix_format {
        type_: PlainType, pixelformat: Fourcc, width: Width, height: Height, field: Small,
        modifier: Zero, modifier + 4: Zero, colorspace: Colour, plane_fmt: [Nested(EXT_PLANE)],
        plane_fmt + 12: [Nested(EXT_PLANE)], plane_fmt + 24: [Nested(EXT_PLANE)],
        ycbcr_enc: Colour, quantization: Small, xfer_func: Colour
    }

    CAPTURE_PARAMETERS = v4l2_captureparm {
        capturemode: Zero, timeperframe: [Nested(FRACTION)], extendedmode: Zero, readbuffers: Small
    }
    PARAMETERS = v4l2_streamparm { type_: Type, parm: [Nested(CAPTURE_PARAMETERS)] }
    SELECTION = v4l2_selection { type_: Type, target: Target, flags: Small, r: [Nested(RECT)] }
    CROP = v4l2_crop { type_: Type, c: [Nested(RECT)] }

    QUERY = v4l2_queryctrl { id: ControlQuery }
    MENU_ENTRY = v4l2_querymenu { id: Menu, index: Index }
    CONTROL = v4l2_control { id: Control, value: ControlValue }
    EXT_CONTROL = v4l2_ext_control {
        id: Control, size: Zero, __bindgen_anon_1: ControlValue, __bindgen_anon_1 + 4: Zero
    }
    EXT_CONTROLS = v4l2_ext_controls {
        __bindgen_anon_1: ControlSet, count: ControlCount, request_fd: Zero,
        controls: [Array(size_of::<v4l2_ext_control>(), EXT_CONTROL)]
    }
    SUBSCRIPTION = v4l2_event_subscription { type_: Event, id: EventId, flags: Small }

    REQUEST_BUFFERS = v4l2_requestbuffers {
        count: BufferCount, type_: Type, memory: NewMemory, flags: Small
    }
    CREATE_BUFFERS = v4l2_create_buffers {
        count: Small, memory: Memory, format: [Nested(FORMAT)], flags: Small
    }
    REMOVE_BUFFERS = v4l2_remove_buffers { index: FreeBuffer, count: Small, type_: Type }
    EXPORT = v4l2_exportbuffer { type_: Type, index: FreeBuffer, plane: PlaneIndex, flags: Access }
    PLANE = v4l2_plane { m: Location, length: Length, bytesused: Used, data_offset: DataOffset }
    ONE_PLANE = v4l2_buffer { m: Location, length: Length, bytesused: Used }
    PLANES = v4l2_buffer { length: Planes, m: [Array(size_of::<v4l2_plane>(), PLANE)] }
    BUFFER = v4l2_buffer {
        type_: Type, memory: Memory, index: FreeBuffer, flags: BufferFlags, field: Field,
        timestamp: Small, timestamp + 8: Small, __bindgen_anon_1: Zero,
        index: [ByType(ONE_PLANE, &[(MPLANE, PLANES)])]
    }

    CODE_ENTRY = v4l2_subdev_mbus_code_enum { pad: Zero, index: Index, which: Which, stream: Zero }
    BUS_SIZE_ENTRY = v4l2_subdev_frame_size_enum {
        index: Index, pad: Zero, code: Code, which: Which, stream: Zero
    }
    BUS_INTERVAL_ENTRY = v4l2_subdev_frame_interval_enum {
        index: Index, pad: Zero, code: Code, width: Width, height: Height, which: Which,
        stream: Zero
    }
    BUS_PIX = v4l2_mbus_framefmt {
        code: Code, width: Width, height: Height, field: Small, colorspace: Colour,
        __bindgen_anon_1: Colour, quantization: Small, xfer_func: Colour, flags: Small
    }
    BUS_FORMAT = v4l2_subdev_format {
        which: Which, pad: Zero, format: [Nested(BUS_PIX)], stream: Zero
    }
    BUS_INTERVAL = v4l2_subdev_frame_interval {
        pad: Zero, interval: [Nested(FRACTION)], stream: Zero, which: Which
    }
    BUS_SELECTION = v4l2_subdev_selection {
        which: Which, pad: Zero, target: Target, flags: Small, r: [Nested(RECT)], stream: Zero
    }
    BUS_CROP = v4l2_subdev_crop { which: Which, pad: Zero, rect: [Nested(RECT)], stream: Zero }

    ENTITY = media_entity_desc { id: Entity }
    // This has no counts, so a reserved field decides how much room there is.
    ENTITY_LINKS = media_links_enum {
        entity: Entity, reserved: Room, pads: [GRAPH], links: [GRAPH]
    }
    SOURCE = media_pad_desc { entity: Source, index: Zero }
    SINK = media_pad_desc { entity: Sink, index: Zero }
    LINK = media_link_desc { source: [Nested(SOURCE)], sink: [Nested(SINK)], flags: LinkFlags }
    TOPOLOGY = media_v2_topology {
        num_entities: Room, ptr_entities: [GRAPH], num_interfaces: Room, ptr_interfaces: [GRAPH],
        num_pads: Room, ptr_pads: [GRAPH], num_links: Room, ptr_links: [GRAPH]
    }
}
