// SPDX-License-Identifier: GPL-2.0

//! Values for fields: tame ones that the driver should take, and wild ones.

use super::{knowledge::Knowledge, program::Call, requests::Node};
use fastrand::Rng;
use nix::libc::{O_CLOEXEC, O_RDONLY, O_RDWR, O_WRONLY};
use rcam_tests::{image::formats, raw::Pen, uapi::*};

/// Sizes that make a stream cheap. Most cameras of the fuzzer have these and no others.
pub const SIZES: [(u32, u32); 4] = [(32, 32), (64, 48), (66, 34), (96, 64)];

/// The part of the pen's pictures that each `USERPTR` buffer has.
const SLOT: usize = Pen::PICTURES / VIDEO_MAX_FRAME as usize;

/// What a field means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Zero,
    /// Flags or a choice with few values.
    Small,
    /// A place in an enumeration.
    Index,
    Priority,

    Type,
    /// The buffer type, but never the multi-planar one.
    PlainType,
    FormatIndex,
    /// A bus code, or none.
    Filter,
    Fourcc,
    Code,
    Width,
    Height,
    Stride,
    ImageSize,
    Planes,
    Colour,
    Magic,
    Which,
    Numerator,
    Rate,
    Target,
    Position,
    Extent,

    Control,
    ControlQuery,
    Menu,
    ControlValue,
    ControlSet,
    ControlCount,
    Event,
    EventId,

    BufferCount,
    NewMemory,
    /// The kind of memory that the queue has.
    Memory,
    /// The index of a buffer that is not queued.
    FreeBuffer,
    PlaneIndex,
    BufferFlags,
    Field,
    Length,
    Used,
    DataOffset,
    /// An address or a DMABUF.
    Location,
    Access,

    Entity,
    Source,
    Sink,
    LinkFlags,
    /// The length of an array for the kernel to fill.
    Room,
}

/// Picks one of `values`, or 0 if there are none.
pub fn pick<T: Copy + Default>(rng: &mut Rng, values: &[T]) -> T {
    rng.choice(values).copied().unwrap_or_default()
}

/// Chooses the values of one argument, each to suit those before it.
pub struct Chooser<'a> {
    known: &'a Knowledge,
    node: Node,
    /// Whether a format is to be the one that the video node has.
    echo: bool,
    /// Whether [`Self::odd`] has the first say.
    odd_planes: bool,
    chosen: Vec<(Kind, u32)>,
}

impl<'a> Chooser<'a> {
    pub fn new(known: &'a Knowledge, call: &Call) -> Self {
        Self {
            known,
            node: call.file.node,
            echo: call.echo,
            odd_planes: call.odd_planes,
            chosen: Vec::with_capacity(32),
        }
    }

    /// Notes the value that a field has got in the end.
    pub fn note(&mut self, kind: Kind, value: u32) {
        self.chosen.push((kind, value));
    }

    /// The last value of any of `kinds`.
    pub fn last(&self, kinds: &[Kind]) -> u32 {
        let mut chosen = self.chosen.iter().rev();
        let found = chosen.find(|(kind, _)| kinds.contains(kind));
        found.map_or(0, |&(_, value)| value)
    }

    /// The plane that the next value of `kind` is for.
    fn plane(&self, kind: Kind) -> usize {
        let earlier = self.chosen.iter().filter(|(other, _)| *other == kind);
        earlier.count().min(2)
    }

    pub fn tame(&self, kind: Kind, rng: &mut Rng) -> u32 {
        if let Some(value) = self.odd_planes.then(|| self.odd(kind, rng)).flatten() {
            return value;
        }

        let known = self.known;
        let queue = known.queue(self.node);
        let controls = known.controls(self.node);
        let video = &known.queue(Node::Video).format;
        let plane_size = || queue.format.sizes[self.plane(kind)];

        match kind {
            Kind::Zero | Kind::PlaneIndex | Kind::DataOffset => 0,
            Kind::Small => rng.u32(..4),
            Kind::Index => pick(rng, &[0, 0, 0, 1, 2, 3, 7, 8]),
            Kind::Priority => pick(rng, &[1, 2, 2, 3]),

            Kind::PlainType if self.node != Node::Feed => V4L2_BUF_TYPE_VIDEO_CAPTURE,
            Kind::Type | Kind::PlainType => queue.type_,
            Kind::FormatIndex if queue.fourccs.len() == 1 && rng.bool() => 0,
            Kind::FormatIndex => {
                (rng.u32(..56) >> rng.u32(..4)) | (u32::from(rng.u8(..4) == 0) << 31)
            }
            Kind::Filter if rng.bool() => 0,
            Kind::Fourcc if self.echo => video.fourcc,
            Kind::Fourcc => pick(rng, &queue.fourccs),
            Kind::Code if self.echo => formats::all()
                .find(|format| format.fourcc.0 == video.fourcc)
                .map_or(MEDIA_BUS_FMT_JPEG_1X8, |format| format.code),
            Kind::Code | Kind::Filter => pick(rng, &known.codes),
            Kind::Width if self.echo => video.width,
            Kind::Height if self.echo => video.height,
            Kind::Width if rng.bool() => pick(rng, &SIZES).0,
            Kind::Width => rng.u32(1..100),
            Kind::Height => {
                let listed = SIZES.iter().find(|it| it.0 == self.last(&[Kind::Width]));
                listed.map_or_else(|| rng.u32(1..70), |size| size.1)
            }
            Kind::Stride if self.echo || rng.bool() => 0,
            Kind::Stride => self.last(&[Kind::Width]).wrapping_mul(rng.u32(1..6)) ^ rng.u32(..8),
            Kind::ImageSize => plane_size() + pick(rng, &[0, 0, 1, 4096]),
            Kind::Planes => queue.format.planes,
            Kind::Colour => rng.u32(..13) >> rng.u32(..4),
            Kind::Magic => V4L2_PIX_FMT_PRIV_MAGIC,
            Kind::Which => rng.u32(..2),
            Kind::Numerator => pick(rng, &[1, 1, 1, 2, 1001]),
            Kind::Rate => pick(rng, &[5, 24, 30, 60, 120, 120, 1000, 30000]),
            Kind::Target => pick(rng, &[0, 0, 0, 1, 2, 3, V4L2_SEL_TGT_COMPOSE]),
            Kind::Position | Kind::Extent => rng.u32(..8192) >> rng.u32(..8),

            Kind::Control => pick(rng, controls).id,
            Kind::ControlQuery => pick(rng, controls).id | (rng.u32(..4) << 30),
            Kind::Menu if rng.bool() => V4L2_CID_TEST_PATTERN,
            Kind::Menu => self.tame(Kind::Control, rng),
            Kind::ControlValue => {
                let id = self.last(&[Kind::Control]);
                let control = controls.iter().find(|control| control.id == id);
                control.map_or(0, |it| {
                    let between = rng.i64(it.minimum..=it.maximum);
                    let ends = [it.minimum, it.maximum, it.default_value];
                    let end = pick(rng, &ends);
                    let low = between.min(it.minimum + rng.i64(1..20));
                    pick(rng, &[end, between, low]) as u32
                })
            }
            Kind::ControlSet => {
                let others = [V4L2_CTRL_WHICH_DEF_VAL, V4L2_CTRL_CLASS_USER];
                let other = pick(rng, &others);
                pick(rng, &[0, 0, 0, other])
            }
            Kind::ControlCount => rng.u32(..5),
            Kind::Event if self.node == Node::Feed => RCAM_EVENT_FEED_READER,
            Kind::Event if self.node == Node::Meta => V4L2_EVENT_FRAME_SYNC,
            Kind::Event => pick(rng, &[V4L2_EVENT_CTRL, V4L2_EVENT_FRAME_SYNC]),
            Kind::EventId if self.last(&[Kind::Event]) != V4L2_EVENT_CTRL => 0,
            Kind::EventId => self.tame(Kind::Control, rng),

            Kind::BufferCount => pick(rng, &[0, 0, 0, 1, 1, 4, 5, 7]),
            Kind::NewMemory => {
                let all = [V4L2_MEMORY_MMAP, V4L2_MEMORY_USERPTR, V4L2_MEMORY_DMABUF];
                pick(rng, &all)
            }
            Kind::Memory => queue.memory,
            Kind::FreeBuffer => {
                let free = (0..queue.count).filter(|index| queue.queued & (1 << index) == 0);
                pick(rng, &free.collect::<Vec<_>>())
            }
            Kind::BufferFlags if rng.u8(..4) != 0 => 0,
            Kind::BufferFlags => 1 << rng.u32(..21),
            Kind::Field => V4L2_FIELD_NONE,
            Kind::Used if rng.u8(..8) == 0 => rng.u32(..=plane_size()),
            Kind::Length | Kind::Used => plane_size(),
            Kind::Location => self.location(self.last(&[Kind::FreeBuffer]), rng),
            Kind::Access => (pick(rng, &[O_RDWR, O_RDWR, O_RDONLY, O_WRONLY]) | O_CLOEXEC) as u32,

            Kind::Entity => pick(rng, &known.link) | (u32::from(rng.u8(..4) == 0) << 31),
            Kind::Source => known.link[0],
            Kind::Sink => known.link[1],
            Kind::LinkFlags => pick(rng, &[0, 1, 3, 3]),
            Kind::Room => pick(rng, &[0, 1, 8, 8, 8]),
        }
    }

    /// Chooses an unusual value for a field that concerns planes, or leaves it to be ordinary.
    ///
    /// Many fields stay ordinary, so that the kernel gets as far as those that are not.
    fn odd(&self, kind: Kind, rng: &mut Rng) -> Option<u32> {
        let queue = self.known.queue(self.node);
        match kind {
            Kind::Fourcc if !self.echo => {
                let mut split = Vec::from_iter(formats::MULTI_PLANAR.iter().map(|it| it.fourcc.0));
                split.retain(|fourcc| queue.fourccs.contains(fourcc));
                rng.choice(split)
            }
            Kind::Stride if !self.echo && rng.bool() => Some(128 << rng.u32(..5)),
            Kind::PlaneIndex if rng.bool() => rng.choice(0..queue.format.planes),
            Kind::Location => Some(self.shared_location(rng)),
            Kind::Length if rng.bool() => Some(self.false_length(kind, rng)),
            Kind::Used | Kind::DataOffset if rng.u8(..3) == 0 => Some(self.false_length(kind, rng)),
            _ => None,
        }
    }

    /// Chooses 0, or a number of bytes around what the plane needs or what its memory holds.
    fn false_length(&self, kind: Kind, rng: &mut Rng) -> u32 {
        let need = self.known.queue(self.node).format.sizes[self.plane(kind)];
        let location = self.last(&[Kind::Location]);
        let real = match self.last(&[Kind::Memory]) {
            V4L2_MEMORY_DMABUF => self.known.dmabuf(location).map_or(need, |it| it.size),
            _ => need,
        };
        let near = pick(rng, &[need, real, real]);
        match rng.u8(..8) {
            0 => 0,
            1 => near.saturating_sub(pick(rng, &[1, near / 2])),
            2 | 3 => real,
            _ => near.saturating_add(pick(rng, &[1, 4096, near])),
        }
    }

    /// Chooses memory that the plane before has too, or that another buffer may have.
    fn shared_location(&self, rng: &mut Rng) -> u32 {
        let from_user = self.last(&[Kind::Memory]) == V4L2_MEMORY_USERPTR;
        if self.plane(Kind::Location) > 0 && rng.u8(..3) != 0 {
            let shifts: &[u32] = if from_user { &[0, 64, 4096] } else { &[0] };
            return self.last(&[Kind::Location]).wrapping_add(pick(rng, shifts));
        }
        let index = match from_user {
            // Two buffers of three planes stay within what the DMA API checks can count.
            true => self.last(&[Kind::FreeBuffer]) ^ rng.u32(..2),
            false => rng.u32(..),
        };
        self.location(index, rng)
    }

    /// Gives each plane of each buffer memory of its own, as far as there is enough.
    fn location(&self, index: u32, rng: &mut Rng) -> u32 {
        let index = (index % VIDEO_MAX_FRAME) as usize;
        let plane = self.plane(Kind::Location);
        let dmabufs = &self.known.dmabufs;
        match self.last(&[Kind::Memory]) {
            V4L2_MEMORY_USERPTR => {
                let skew = pick(rng, &[0, 0, 1, 64, 4032]);
                let quarter = if self.node == Node::Meta { 3 } else { plane };
                (index * SLOT + quarter * SLOT / 4 + skew) as u32
            }
            V4L2_MEMORY_DMABUF if !dmabufs.is_empty() => {
                dmabufs[(index + plane) % dmabufs.len()].location()
            }
            _ => 0,
        }
    }
}

/// A value that is near `tame`, at the edge of some range, or anything at all.
pub fn wild(tame: u32, rng: &mut Rng) -> u32 {
    let power = 1_u32 << rng.u32(..32);
    let limit = pick(rng, &[0, 32, 4320, 7680, 32768, Pen::PICTURES as u32]);
    let nudge = rng.i32(-2..=2);
    match rng.u8(..8) {
        0 => tame.wrapping_add_signed(nudge),
        1 => tame ^ power,
        2 => power.wrapping_add_signed(nudge),
        3 => limit.wrapping_add_signed(nudge),
        4 => pick(rng, &[0, u32::MAX, i32::MAX as u32, i32::MIN as u32]),
        5 => rng.u32(..16),
        6 => rng.u32(..8192).wrapping_neg(),
        _ => rng.u32(..),
    }
}
