// SPDX-License-Identifier: GPL-2.0

//! Turns a call into the bytes of an ioctl.

use super::{
    knowledge::Knowledge,
    layouts::{Layout, Part},
    program::Call,
    requests::{Request, REQUESTS},
    value::{self, Chooser, Kind},
};
use fastrand::Rng;
use rcam_tests::{
    raw::{argument_size, Ioctl},
    uapi::*,
};

/// The most elements of an array. A count beyond this runs into the fence.
const MAX_ELEMENTS: u32 = 10;

/// Builds the argument of `request`.
pub fn build(call: &Call, request: &Request, known: &Knowledge) -> Ioctl {
    // Which field a tweak hits depends on how many there are.
    let mut builder = Builder::run(call, request, known, 0);
    if !call.tweaks.is_empty() {
        builder = Builder::run(call, request, known, builder.next);
    }

    let mut ioctl = builder.ioctl;
    if let Some(seed) = call.damage {
        damage(&mut ioctl, &mut Rng::with_seed(seed));
    }
    ioctl
}

/// Does what no choice of values can: fills reserved fields, and cuts memory short.
fn damage(ioctl: &mut Ioctl, rng: &mut Rng) {
    let len = ioctl.argument.len();
    match rng.u8(..6) {
        _ if len == 0 => {}
        0 => ioctl.missing = rng.usize(1..=len),
        1 => ioctl.array.clear(),
        2 => rng.fill(&mut ioctl.argument[len / 2..]),
        3 => rng.fill(&mut ioctl.array),
        _ => ioctl.argument[rng.usize(..len)] = rng.u8(..),
    }
}

/// Builds a request that no node has: one that is private, or is a little off a real one.
pub fn stray(seed: u64) -> Ioctl {
    let rng = &mut Rng::with_seed(seed);
    let request = loop {
        let model = match rng.bool() {
            true => VIDIOC_G_EXT_PIX_FMT + rng.u32(..4),
            false => REQUESTS[rng.usize(..REQUESTS.len())].code,
        };
        let request = match rng.u8(..3) {
            0 => model & !0xff | rng.u32(..0x100),
            1 => model & !(3 << 30) | (rng.u32(..4) << 30),
            _ => model & !(0x3fff << 16) | ((rng.u32(..0x4000) >> rng.u32(..14)) << 16),
        };
        if Request::find(request).is_none() {
            break request;
        }
    };

    let mut ioctl = blank(request, rng);
    rng.fill(&mut ioctl.argument);
    ioctl
}

fn blank(request: u32, rng: &mut Rng) -> Ioctl {
    Ioctl {
        request,
        argument: vec![0; argument_size(request)],
        array: Vec::new(),
        missing: 0,
        compat: rng.u8(..8) == 0 && !CHANGES_IN_32_BITS.contains(&request),
    }
}

/// A 32-bit program has other numbers for these, and the V4L2 core translates them.
const CHANGES_IN_32_BITS: [u32; 5] = [
    VIDIOC_G_FMT,
    VIDIOC_S_FMT,
    VIDIOC_TRY_FMT,
    VIDIOC_CREATE_BUFS,
    VIDIOC_DQEVENT,
];

struct Builder<'a> {
    call: &'a Call,
    chooser: Chooser<'a>,
    ioctl: Ioctl,
    /// The number of fields, or 0 to leave out the tweaks.
    fields: u64,
    next: u64,
}

impl<'a> Builder<'a> {
    fn run(call: &'a Call, request: &Request, known: &'a Knowledge, fields: u64) -> Self {
        let mut builder = Self {
            call,
            chooser: Chooser::new(known, call),
            ioctl: blank(request.code, &mut Rng::with_seed(call.seed)),
            fields,
            next: 0,
        };
        builder.fill(request.layout, 0, false);
        builder
    }

    fn fill(&mut self, layout: Layout, base: usize, in_array: bool) {
        for (offset, part) in layout {
            let offset = base + offset;
            match *part {
                Part::Value(kind) => {
                    let value = self.choose(kind);
                    self.store(offset, in_array, value);
                }
                Part::Nested(inner) => self.fill(inner, offset, in_array),
                Part::ByType(usual, others) => {
                    let type_ = self.chooser.last(&[Kind::Type]);
                    let other = others.iter().find(|it| it.0 == type_);
                    self.fill(other.map_or(usual, |it| it.1), offset, in_array);
                }
                Part::Array(size, element) => {
                    let counts = [Kind::Planes, Kind::ControlCount, Kind::Room];
                    let count = self.chooser.last(&counts).min(MAX_ELEMENTS);
                    self.store(offset, in_array, count);
                    for _ in 0..count {
                        let start = self.ioctl.array.len();
                        self.ioctl.array.resize(start + size, 0);
                        self.fill(element, start, true);
                    }
                }
            }
        }
    }

    fn store(&mut self, offset: usize, in_array: bool, value: u32) {
        let bytes = match in_array {
            true => &mut self.ioctl.array,
            false => &mut self.ioctl.argument,
        };
        bytes[offset..][..4].copy_from_slice(&value.to_le_bytes());
    }

    /// Each field has a generator of its own, so that a tweak leaves the others as they were.
    fn choose(&mut self, kind: Kind) -> u32 {
        let field = self.next;
        self.next += 1;

        let hits = |tweak: &&u64| tweak.checked_rem(self.fields) == Some(field);
        let pin = self.call.pins.iter().find(|(pinned, _)| *pinned == kind);
        let value = match (self.call.tweaks.iter().rfind(hits), pin) {
            (Some(&tweak), _) => {
                let rng = &mut Rng::with_seed(tweak);
                let tame = self.chooser.tame(kind, rng);
                match rng.u8(..4) {
                    0 => tame,
                    _ => value::wild(tame, rng),
                }
            }
            (None, Some(&(_, value))) => value,
            (None, None) => {
                let rng = &mut Rng::with_seed(self.call.seed.rotate_left(7) ^ ((field + 1) << 40));
                self.chooser.tame(kind, rng)
            }
        };
        self.chooser.note(kind, value);
        value
    }
}
