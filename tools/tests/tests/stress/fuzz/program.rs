// SPDX-License-Identifier: GPL-2.0

//! Programs: lists of calls, made at random or from other programs.
//!
//! A call holds seeds and not values. Those are chosen when it is made, to suit the camera and
//! what has happened so far. So a program keeps its sense on another camera, or after a mutation.

use super::{
    recipes,
    requests::{Node, Request, REQUESTS},
    value::Kind,
};
use fastrand::Rng;

/// The calls in a new program, about.
const LENGTH: usize = 200;

/// One of the two files that a program may have open on each node.
#[derive(Clone, Copy)]
pub struct File {
    pub node: Node,
    pub rival: bool,
}

#[derive(Clone, Copy)]
pub enum Action {
    Ioctl(&'static Request),
    /// An ioctl that no node has.
    Stray,
    Read,
    Write,
    Poll,
    /// A poll for a frame, for at most this many milliseconds.
    Wait(u8),
    /// The same, but only if a buffer is queued. Without one, a poll would start to read.
    AwaitBuffer(u8),
    Map,
    /// The next call on the file opens it again.
    Close,
}

#[derive(Clone)]
pub struct Call {
    pub file: File,
    pub action: Action,
    /// Decides the tame values.
    pub seed: u64,
    /// Values that a recipe has fixed.
    pub pins: Vec<(Kind, u32)>,
    /// Whether a format is to be the one that the video node has.
    pub echo: bool,
    /// Whether to be unusual about planes: in their strides, their memory and their lengths.
    pub odd_planes: bool,
    /// Each decides on a field and on another value for it, mostly a wild one.
    pub tweaks: Vec<u64>,
    /// Decides on harm to the argument as a whole.
    pub damage: Option<u64>,
}

impl Call {
    /// A call as a sound application would make it.
    pub fn tame(node: Node, action: Action, rng: &mut Rng) -> Self {
        Self {
            file: File { node, rival: false },
            action,
            seed: rng.u64(..),
            pins: Vec::new(),
            echo: false,
            odd_planes: false,
            tweaks: Vec::new(),
            damage: None,
        }
    }

    fn random(rng: &mut Rng) -> Self {
        let any_node = Node::ALL[rng.usize(..Node::ALL.len())];
        let (node, action) = match rng.u8(..200) {
            0..6 => (any_node, Action::Stray),
            6 => (Node::Video, Action::Read),
            7 => (Node::Feed, Action::Write),
            8 => (any_node, [Action::Read, Action::Write][rng.usize(..2)]),
            9 => (any_node, Action::Poll),
            10..12 => (any_node, Action::Map),
            12 => (any_node, Action::Close),
            13..17 => (any_node, Action::Ioctl(random_request(rng))),
            _ => {
                let request = random_request(rng);
                let node = request.nodes[rng.usize(..request.nodes.len())];
                (node, Action::Ioctl(request))
            }
        };

        let mut call = Self::tame(node, action, rng);
        call.file.rival = rng.u8(..12) == 0;
        call.echo = rng.u8(..6) == 0;
        call.odd_planes = rng.u8(..4) == 0;
        while rng.bool() {
            call.spoil(rng);
        }
        call
    }

    fn spoil(&mut self, rng: &mut Rng) {
        match rng.u8(..10) {
            0 => self.damage = Some(rng.u64(..)),
            _ => self.tweaks.push(rng.u64(..)),
        }
    }
}

fn random_request(rng: &mut Rng) -> &'static Request {
    let mut lot = rng.i32(0..REQUESTS.iter().map(|it| it.weight as i32).sum());
    let drawn = REQUESTS.iter().find(|request| {
        lot -= request.weight as i32;
        lot < 0
    });
    drawn.unwrap()
}

pub type Program = Vec<Call>;

/// Makes a program of recipes, which lead deep, and of random calls between and within them.
pub fn generate(rng: &mut Rng) -> Program {
    let mut program = Program::new();
    while program.len() < LENGTH {
        for _ in 0..rng.u8(..40) {
            program.push(Call::random(rng));
        }
        for mut call in recipes::any(rng) {
            match rng.u8(..24) {
                0 => call.spoil(rng),
                1 => program.push(Call::random(rng)),
                _ => {}
            }
            program.push(call);
        }
    }
    program
}

/// Changes `parent` in several places, perhaps with pieces of `other`.
pub fn mutate(parent: &Program, other: &Program, rng: &mut Rng) -> Program {
    let mut program = parent.clone();
    for _ in 0..rng.u8(4..40) {
        let (at, elsewhere) = (rng.usize(..program.len()), rng.usize(..program.len()));
        match rng.u8(..16) {
            0 => program.swap(at, elsewhere),
            1 => program.insert(at, program[elsewhere].clone()),
            2 if program.len() > 1 => drop(program.remove(at)),
            3 => program[at].file.rival ^= true,
            4 => {
                let piece = other.iter().skip(rng.usize(..other.len()));
                program.splice(at..at, piece.take(rng.usize(..20)).cloned());
            }
            5 | 6 => program.insert(at, Call::random(rng)),
            7..10 => program[at].seed = rng.u64(..),
            10 => (program[at].tweaks, program[at].damage) = (Vec::new(), None),
            11 => program[at].odd_planes ^= true,
            _ => program[at].spoil(rng),
        }
    }
    program.truncate(2 * LENGTH);
    program
}
