// SPDX-License-Identifier: GPL-2.0

//! What a camera has told the fuzzer about itself.

use super::{
    planes::{Dmabuf, Origin, Plane},
    requests::Node,
};
use rcam_tests::{
    raw::Ioctl,
    system::Camera,
    uapi::*,
    v4l2::{self, Video},
};
use std::{
    collections::{BTreeMap, VecDeque},
    mem::offset_of,
    ops::Range,
    os::fd::OwnedFd,
};

/// The controls with which the simulated hardware misbehaves.
pub const FAULTS: Range<u32> = RCAM_CID_SIM_BASE..RCAM_CID_SIM_BASE + 0x100;

const MAX_DMABUFS: usize = 4;

pub fn word(bytes: &[u8], offset: usize) -> u32 {
    u32::from_le_bytes(*bytes[offset..].first_chunk().unwrap())
}

/// Reads a field of the structure in some bytes.
macro_rules! field {
    ($bytes:expr, $type:ty, $field:ident) => {
        $crate::fuzz::knowledge::word($bytes, std::mem::offset_of!($type, $field))
    };
}
pub(super) use field;

/// As much of a format as buffers depend on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Format {
    pub fourcc: u32,
    pub width: u32,
    pub height: u32,
    pub planes: u32,
    pub sizes: [u32; 3],
    pub strides: [u32; 3],
}

impl Format {
    /// Reads a `v4l2_format`.
    pub fn parse(argument: &[u8]) -> Self {
        let pix = &argument[offset_of!(v4l2_format, fmt)..];
        if field!(argument, v4l2_format, type_) == V4L2_BUF_TYPE_META_CAPTURE {
            return Self {
                fourcc: field!(pix, v4l2_meta_format, dataformat),
                width: field!(pix, v4l2_meta_format, width),
                height: field!(pix, v4l2_meta_format, height),
                planes: 1,
                sizes: [field!(pix, v4l2_meta_format, buffersize), 0, 0],
                strides: [field!(pix, v4l2_meta_format, bytesperline), 0, 0],
            };
        }
        let mut format = Self {
            fourcc: field!(pix, v4l2_pix_format, pixelformat),
            width: field!(pix, v4l2_pix_format, width),
            height: field!(pix, v4l2_pix_format, height),
            planes: 1,
            sizes: [field!(pix, v4l2_pix_format, sizeimage), 0, 0],
            strides: [field!(pix, v4l2_pix_format, bytesperline), 0, 0],
        };
        if field!(argument, v4l2_format, type_) == V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE {
            let planes = &pix[offset_of!(v4l2_pix_format_mplane, plane_fmt)..];
            format.planes = pix[offset_of!(v4l2_pix_format_mplane, num_planes)].into();
            let planes = [0, 1, 2].map(|n| &planes[n * size_of::<v4l2_plane_pix_format>()..]);
            format.sizes = planes.map(|it| field!(it, v4l2_plane_pix_format, sizeimage));
            format.strides = planes.map(|it| field!(it, v4l2_plane_pix_format, bytesperline));
        }
        format
    }

    /// Whether chroma has a longer stride than luma, which no format has without padding.
    pub fn has_unequal_strides(&self) -> bool {
        let mut strides = self.strides.iter().take(self.planes as usize);
        strides.any(|&stride| stride > self.strides[0])
    }
}

/// A node with buffers. This is a guess, which is good enough to make most tame calls succeed.
#[derive(Default)]
pub struct Queue {
    pub type_: u32,
    pub fourccs: Vec<u32>,
    pub format: Format,
    pub memory: u32,
    pub count: u32,
    /// A bit for each buffer that the driver has.
    pub queued: u32,
    /// The offset and the length of a plane that can be mapped.
    pub mappable: (u32, u32),
    /// The DMABUFs that each buffer has been given last, and may still have mapped.
    pub imports: BTreeMap<u32, Vec<Origin>>,
}

impl Queue {
    fn survey(node: &Video) -> Self {
        let formats = node.formats(0, 0);
        Self {
            type_: node.buffer_type(),
            fourccs: formats.iter().map(|entry| entry.pixelformat).collect(),
            memory: V4L2_MEMORY_MMAP,
            ..Self::default()
        }
    }
}

pub struct Knowledge {
    video: Queue,
    feed: Queue,
    meta: Queue,
    /// Whether the camera takes on the formats of its feed.
    pub follows_producer: bool,
    pub codes: Vec<u32>,
    sensor_controls: Vec<v4l2_query_ext_ctrl>,
    feed_controls: Vec<v4l2_query_ext_ctrl>,
    /// The entities at the two ends of the link.
    pub link: [u32; 2],
    /// The buffers that were exported last.
    pub dmabufs: VecDeque<Dmabuf>,
}

impl Knowledge {
    /// Asks a new camera what it offers. The controls in [`FAULTS`] count only `with_faults`.
    pub fn survey(camera: &Camera, with_faults: bool) -> Self {
        let sensor = camera.sensor();
        let mut controls = sensor.controls();
        controls.retain(|control| with_faults || !FAULTS.contains(&control.id));

        let v4l2::Topology { pads, .. } = camera.media().topology().unwrap();
        let end = |flag| pads.iter().find(|pad| pad.flags & flag != 0).unwrap();
        let feed = camera.feed_path().map(|path| Video::open(&path));
        let meta = camera.metadata_path().map(|path| Video::open(&path));
        Self {
            video: Queue::survey(&camera.video()),
            feed: feed.as_ref().map(Queue::survey).unwrap_or_default(),
            meta: meta.as_ref().map(Queue::survey).unwrap_or_default(),
            follows_producer: false,
            codes: sensor.codes().iter().map(|entry| entry.code).collect(),
            sensor_controls: controls,
            feed_controls: feed.iter().flat_map(|feed| feed.controls()).collect(),
            link: [MEDIA_PAD_FL_SOURCE, MEDIA_PAD_FL_SINK].map(|flag| end(flag).entity_id),
            dmabufs: VecDeque::new(),
        }
    }

    /// The queue of `node`. That of the video node stands in where there is none.
    pub fn queue(&self, node: Node) -> &Queue {
        match node {
            Node::Feed => &self.feed,
            Node::Meta => &self.meta,
            _ => &self.video,
        }
    }

    /// The controls of `node`. The sensor's stand in where there are none.
    pub fn controls(&self, node: Node) -> &[v4l2_query_ext_ctrl] {
        match node {
            Node::Feed => &self.feed_controls,
            _ => &self.sensor_controls,
        }
    }

    fn queue_mut(&mut self, node: Node) -> Option<&mut Queue> {
        match node {
            Node::Video => Some(&mut self.video),
            Node::Feed => Some(&mut self.feed),
            Node::Meta => Some(&mut self.meta),
            Node::Sensor | Node::Media => None,
        }
    }

    /// The DMABUF that is open as `location`.
    pub fn dmabuf(&self, location: u32) -> Option<&Dmabuf> {
        self.dmabufs.iter().find(|it| it.location() == location)
    }

    /// The origin of each DMABUF that the `v4l2_buffer` of `ioctl` names.
    pub fn origins(&self, ioctl: &Ioctl) -> Vec<Origin> {
        let planes = Plane::all(ioctl);
        let is_named = |it: &&Dmabuf| planes.iter().any(|plane| plane.location == it.location());
        let named = self.dmabufs.iter().filter(is_named);
        named.map(|dmabuf| dmabuf.origin).collect()
    }

    /// Takes note that the buffer in `answer` has been prepared anew, with DMABUFs.
    pub fn learn_imports(&mut self, node: Node, answer: &Ioctl) {
        let origins = self.origins(answer);
        if let Some(queue) = self.queue_mut(node) {
            let index = field!(&answer.argument, v4l2_buffer, index);
            queue.imports.insert(index, origins);
        }
    }

    /// How often the memory that `ioctl` names is imported by other buffers than its own, at most.
    pub fn other_imports(&self, node: Node, ioctl: &Ioctl) -> usize {
        let index = field!(&ioctl.argument, v4l2_buffer, index);
        // Both capture nodes map for DMA, and the feed does not.
        let sibling = match node {
            Node::Video => Some(&self.meta),
            Node::Meta => Some(&self.video),
            _ => None,
        };
        let imports = &self.queue(node).imports;
        let count = |origin: Origin| {
            let others = imports.iter().filter(|&(&other, _)| other != index);
            let others = others.chain(sibling.iter().flat_map(|queue| &queue.imports));
            let held = others.flat_map(|(_, held)| held);
            held.filter(|&&it| it == origin).count()
        };
        let counts = self.origins(ioctl).into_iter().map(count);
        counts.max().unwrap_or(0)
    }

    /// Takes note that `node` has been opened anew.
    pub fn forget_buffers(&mut self, node: Node) {
        if let Some(queue) = self.queue_mut(node) {
            (queue.count, queue.queued) = (0, 0);
        }
    }

    /// Takes note of an ioctl that has succeeded, and keeps the buffer that it has exported.
    pub fn learn(&mut self, node: Node, answer: &Ioctl, exported: Option<OwnedFd>) {
        let exported = exported.map(|fd| Dmabuf::new(fd, node, &answer.argument));
        self.dmabufs.extend(exported);
        if self.dmabufs.len() > MAX_DMABUFS {
            self.dmabufs.pop_front();
        }

        let Some(queue) = self.queue_mut(node) else {
            return;
        };
        let bytes = &answer.argument;
        let bit = || 1 << field!(bytes, v4l2_buffer, index);
        match answer.request {
            VIDIOC_G_FMT | VIDIOC_S_FMT => queue.format = Format::parse(bytes),
            VIDIOC_REQBUFS => {
                queue.memory = field!(bytes, v4l2_requestbuffers, memory);
                queue.count = field!(bytes, v4l2_requestbuffers, count);
                queue.queued = 0;
                queue.imports.clear();
            }
            VIDIOC_CREATE_BUFS => {
                let first = field!(bytes, v4l2_create_buffers, index);
                let end = first + field!(bytes, v4l2_create_buffers, count);
                queue.count = queue.count.max(end);
            }
            VIDIOC_QUERYBUF if queue.type_ == V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE => {
                let plane = &answer.array;
                queue.mappable = (
                    field!(plane, v4l2_plane, m),
                    field!(plane, v4l2_plane, length),
                );
            }
            VIDIOC_QUERYBUF => {
                queue.mappable = (
                    field!(bytes, v4l2_buffer, m),
                    field!(bytes, v4l2_buffer, length),
                );
            }
            VIDIOC_QBUF => queue.queued |= bit(),
            VIDIOC_DQBUF => queue.queued &= !bit(),
            VIDIOC_STREAMOFF => queue.queued = 0,
            _ => {}
        }
    }
}
