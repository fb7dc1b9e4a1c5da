// SPDX-License-Identifier: GPL-2.0

//! Runs programs on one camera.

use super::{
    argument,
    files::Files,
    knowledge::{field, Knowledge, FAULTS},
    planes::Plane,
    program::{Action, Call, File, Program},
    progress::{
        frame_in, shared_by_planes, Progress, FALSE_LENGTH, SHARED_BY_BUFFERS, UNEQUAL_STRIDES,
        UNPLUGGED,
    },
    requests::{Node, Request},
    rules::{self, Provocations},
    thrift,
    trace::{Arguments, Trace},
    value::{self, pick, Kind},
};
use fastrand::Rng;
use nix::poll::{self, PollFd, PollFlags};
use rcam_tests::{
    raw::{Ioctl, Mapping, Pen},
    system::{Camera, Vm},
    uapi::*,
    Errno, Result,
};
use std::{
    fs,
    os::fd::{AsFd, BorrowedFd},
    rc::Rc,
    thread,
};

/// The length of the noise at the end of the pen's pictures, which is what the feed is sent.
const FOOTAGE: u32 = 1 << 16;

/// The number of imports of the same memory at which no further buffer gets it.
///
/// The DMA API checks warn at the ninth mapping of a cache line. The exporter has one mapping, and
/// the last buffer may add one for each of three planes.
const MAX_IMPORTS: usize = 5;

/// What the fuzzer keeps from one camera to the next.
pub struct Bench {
    pub progress: Progress,
    pub trace: Trace,
    pen: Pen,
}

impl Bench {
    pub fn new(rng: &mut Rng) -> Self {
        let mut footage = vec![0; FOOTAGE as usize];
        rng.fill(&mut footage);
        // A start code and the header of a key frame's slice, in H.264 and then in HEVC.
        footage[..8].copy_from_slice(&[0, 0, 1, 0x25, 0, 0, 1, 0x26]);
        Self {
            progress: Progress::new(),
            trace: Trace::new(),
            pen: Pen::new(&footage),
        }
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if thread::panicking() {
            println!("failed after {} ioctls", self.progress.ioctls);
        }
    }
}

pub struct Runner<'a> {
    vm: &'a Vm,
    bench: &'a mut Bench,
    files: Files<'a>,
    mappings: Vec<Mapping>,
    known: Knowledge,
    with_faults: bool,
    pub provoked: Provocations,
    /// The kernel's taint flags, which a `WARN` or a report of KASAN changes.
    taint: String,
}

fn taint() -> String {
    fs::read_to_string("/proc/sys/kernel/tainted").unwrap()
}

impl<'a> Runner<'a> {
    /// Takes a new camera, whose hardware is told to misbehave only `with_faults`.
    pub fn new(
        vm: &'a Vm,
        bench: &'a mut Bench,
        camera: &'a Camera,
        slow_dma: bool,
        with_faults: bool,
    ) -> Self {
        let known = Knowledge::survey(camera, with_faults);
        bench.progress.collect();
        Self {
            vm,
            bench,
            files: Files::new(camera),
            mappings: Vec::new(),
            known,
            with_faults,
            provoked: Provocations {
                slow_dma,
                ..Default::default()
            },
            taint: taint(),
        }
    }

    /// Says whether the camera has `follow_producer`.
    pub fn following(mut self, follows_producer: bool) -> Self {
        self.known.follows_producer = follows_producer;
        self
    }

    /// Runs `program` and closes its files. Returns whether it has reached anything new.
    pub fn run(&mut self, program: &Program) -> bool {
        let score = self.bench.progress.score();
        self.bench.trace.next_program();
        if self.provoked.faults {
            self.files.find_nodes();
            self.end_faults();
        }
        for call in program {
            self.call(call);
        }

        // A mapping keeps its file open, so this is where that is released.
        self.files.close_all();
        self.mappings.clear();
        self.provoked.expect_messages(self.vm);
        self.bench.progress.collect();
        assert_eq!(taint(), self.taint, "the kernel has reported a bug");
        self.bench.progress.score() > score
    }

    /// Expects what another camera has logged since, about the footage that the last program left.
    pub fn finish(self) {
        self.provoked.expect_messages(self.vm);
    }

    /// Keeps one program's faults from starving all later ones of frames.
    fn end_faults(&mut self) {
        let mut controls = self.known.controls(Node::Sensor).to_vec();
        controls.retain(|control| FAULTS.contains(&control.id));
        for control in controls {
            let file = File {
                node: Node::Sensor,
                rival: false,
            };
            let default = (Kind::ControlValue, control.default_value as u32);
            self.own_ioctl(file, VIDIOC_S_CTRL, &[(Kind::Control, control.id), default]);
        }
    }

    /// Makes a tame ioctl that is not in the program. Returns the answer, if it succeeds.
    fn own_ioctl(&mut self, file: File, code: u32, pins: &[(Kind, u32)]) -> Option<Ioctl> {
        let open = self.open(file)?;
        let request = Request::find(code).unwrap();
        let mut call = Call::tame(file.node, Action::Ioctl(request), &mut Rng::with_seed(0));
        call.pins = pins.to_vec();
        let ioctl = argument::build(&call, request, &self.known);
        self.ioctl(file, open.as_fd(), request.name, ioctl).ok()
    }

    /// Learns the format of a node, and replaces one that is too large.
    fn review_format(&mut self, file: File) {
        self.own_ioctl(file, VIDIOC_G_FMT, &[]);
        if thrift::is_large(&self.known.queue(file.node).format) {
            let small = [(Kind::Width, 64), (Kind::Height, 48), (Kind::Stride, 0)];
            self.own_ioctl(file, VIDIOC_S_FMT, &small);
        }
    }

    fn call(&mut self, call: &Call) {
        let file = call.file;
        let open = match call.action {
            Action::Close => self.files.get(file),
            _ => self.open(file),
        };
        let Some(open) = open.filter(|_| !thrift::is_too_costly(call, &self.known)) else {
            return;
        };

        let fd = open.as_fd();
        match call.action {
            Action::Ioctl(request) => self.request(call, request, fd),
            Action::Stray => _ = self.ioctl(file, fd, "ioctl", argument::stray(call.seed)),
            Action::Read | Action::Write => self.transfer(call, fd),
            Action::Poll => self.poll(file, fd, PollFlags::all(), 0),
            Action::AwaitBuffer(_) if self.known.queue(file.node).queued == 0 => {}
            Action::Wait(time) | Action::AwaitBuffer(time) => {
                self.poll(file, fd, PollFlags::POLLIN, time);
            }
            Action::Map => self.map(call, fd),
            Action::Close => {
                let shown = Arguments::Numbers([0; 2]);
                self.bench.trace.begin(file, "close", shown);
                self.files.close(file);
            }
        }
    }

    /// Returns `file`, which is opened first if need be, unless its node is gone.
    fn open(&mut self, file: File) -> Option<Rc<fs::File>> {
        if self.files.get(file).is_none() && self.files.has(file.node) {
            let opened = self.attempt(file, "open", [0; 2], |this| this.files.open(file));
            if opened.is_ok() && file.node.has_buffers() && !file.rival {
                self.known.forget_buffers(file.node);
                self.review_format(file);
            }
        }
        self.files.get(file)
    }

    fn request(&mut self, call: &Call, request: &Request, fd: BorrowedFd<'_>) {
        let mut ioctl = argument::build(call, request, &self.known);
        thrift::trim(&mut ioctl);
        if rules::may_inject_fault(&ioctl) {
            if !self.with_faults {
                return;
            }
            self.provoked.faults = true;
        }

        if matches!(request.code, VIDIOC_QBUF | VIDIOC_PREPARE_BUF) {
            return self.offer_buffer(call.file, fd, request.name, ioctl);
        }
        let new_memory = match request.code {
            VIDIOC_REQBUFS => Some(field!(&ioctl.argument, v4l2_requestbuffers, memory)),
            VIDIOC_CREATE_BUFS => Some(field!(&ioctl.argument, v4l2_create_buffers, memory)),
            _ => None,
        };
        let done = self.ioctl(call.file, fd, request.name, ioctl).is_ok();
        if done && new_memory == Some(V4L2_MEMORY_DMABUF) {
            // `rules::check_imports` needs the exact format. A `write()` may have changed it, and
            // from here on the buffers keep it from changing.
            self.own_ioctl(call.file, VIDIOC_G_FMT, &[]);
        }
        if done && matches!(request.code, VIDIOC_S_FMT | VIDIOC_S_EXT_PIX_FMT) {
            self.review_format(call.file);
            let node = call.file.node;
            if self.known.queue(node).format.has_unequal_strides() {
                self.bench.progress.record(node, UNEQUAL_STRIDES, None);
            }
        }
    }

    /// Makes a `VIDIOC_QBUF` or a `VIDIOC_PREPARE_BUF`.
    fn offer_buffer(&mut self, file: File, fd: BorrowedFd<'_>, name: &'static str, ioctl: Ioctl) {
        let node = file.node;
        if node == Node::Feed && Plane::all(&ioctl).iter().any(|plane| plane.bytesused == 0) {
            Vm::omit_bytesused();
        }
        let memory = field!(&ioctl.argument, v4l2_buffer, memory);
        let imports = memory == V4L2_MEMORY_DMABUF && self.awaits_dmabufs(file, &ioctl);
        let other_imports = self.known.other_imports(node, &ioctl);
        if imports && other_imports >= MAX_IMPORTS {
            return;
        }

        let overstated = Plane::all(&ioctl).iter().any(|plane| {
            let dmabuf = self.known.dmabuf(plane.location);
            dmabuf.is_some_and(|it| plane.length > it.size)
        });
        let answer = match self.ioctl(file, fd, name, ioctl) {
            Ok(answer) => answer,
            Err(Errno::EFAULT | Errno::EINVAL) if imports && overstated => {
                return self.bench.progress.record(node, FALSE_LENGTH, None);
            }
            Err(_) => return,
        };
        if imports {
            rules::check_imports(node, &answer, &self.known);
            self.known.learn_imports(node, &answer);
            if other_imports > 0 {
                self.bench.progress.record(node, SHARED_BY_BUFFERS, None);
            }
        }
        let planes = Plane::all(&answer);
        if planes.windows(2).any(|it| it[0].overlaps(&it[1], memory)) {
            let goal = shared_by_planes(memory);
            self.bench.progress.record(node, goal, None);
        }
    }

    /// Asks whether the buffer in `ioctl` takes DMABUFs, and is neither prepared nor queued.
    ///
    /// `VIDIOC_QBUF` ignores the planes of a prepared buffer. It answers with the descriptors that
    /// the buffer was prepared with, whose numbers may have gone to other DMABUFs since.
    fn awaits_dmabufs(&mut self, file: File, ioctl: &Ioctl) -> bool {
        const TAKEN: u32 = V4L2_BUF_FLAG_PREPARED | V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE;

        let index = field!(&ioctl.argument, v4l2_buffer, index);
        let pins = [(Kind::FreeBuffer, index), (Kind::Planes, VIDEO_MAX_PLANES)];
        let answer = self.own_ioctl(file, VIDIOC_QUERYBUF, &pins);
        answer.is_some_and(|it| {
            field!(&it.argument, v4l2_buffer, memory) == V4L2_MEMORY_DMABUF
                && field!(&it.argument, v4l2_buffer, flags) & TAKEN == 0
        })
    }

    fn ioctl(
        &mut self,
        file: File,
        fd: BorrowedFd<'_>,
        name: &'static str,
        mut ioctl: Ioctl,
    ) -> Result<Ioctl> {
        self.bench.progress.ioctls += 1;
        let shown = Arguments::Ioctl(ioctl.clone());
        self.bench.trace.begin(file, name, shown);
        let result = self.bench.pen.ioctl(fd, &mut ioctl);
        let exported = self.judge(file, name, result)?;

        rules::check_answer(file.node, &ioctl, &self.known);
        self.known.learn(file.node, &ioctl, exported);
        let fourcc = self.known.queue(file.node).format.fourcc;
        self.provoked.note_format(file.node, fourcc);
        let answer = &ioctl.argument;
        if ioctl.request == VIDIOC_DQBUF
            && field!(answer, v4l2_buffer, flags) & V4L2_BUF_FLAG_ERROR == 0
        {
            let frame = frame_in(field!(answer, v4l2_buffer, memory));
            self.bench.progress.record(file.node, frame, None);
        }
        Ok(ioctl)
    }

    /// Makes a call other than an ioctl.
    fn attempt<T>(
        &mut self,
        file: File,
        name: &'static str,
        numbers: [u32; 2],
        call: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let shown = Arguments::Numbers(numbers);
        self.bench.trace.begin(file, name, shown);
        let result = call(self);
        self.judge(file, name, result)
    }

    fn judge<T>(&mut self, file: File, name: &'static str, result: Result<T>) -> Result<T> {
        let error = result.as_ref().err().copied();
        self.bench.trace.end(error);
        self.bench.progress.record(file.node, name, error);
        rules::expect_explanation(self.vm, name, error);
        match error {
            // That is how the kernel says that a file cannot be mapped at all.
            Some(Errno::ENODEV) if name == "mmap" && !file.node.has_buffers() => {}
            Some(Errno::EIO) if file.node == Node::Feed && self.provoked.coded_footage => {}
            Some(Errno::EIO) if name == "read" && self.provoked.may_flag_frames() => {}
            Some(error) => rules::check_error(error, self.provoked.faults),
            None => {}
        }
        if error == Some(Errno::ENODEV) {
            self.bench.progress.record(file.node, UNPLUGGED, None);
        }
        result
    }

    fn transfer(&mut self, call: &Call, fd: BorrowedFd<'_>) {
        let rng = &mut Rng::with_seed(call.seed);
        let frame = self.known.queue(call.file.node).format.sizes[0];
        let piece = rng.u32(..=frame);
        let len = pick(rng, &[frame, frame, frame, piece]);
        let start = match call.action {
            Action::Write => Pen::PICTURES as u32 - len.max(FOOTAGE).min(Pen::PICTURES as u32),
            _ => 0,
        };

        let numbers @ [offset, len] = tweaked(call, [start, len]);
        let done = match call.action {
            Action::Write => self.attempt(call.file, "write", numbers, |this| {
                this.bench.pen.write(fd, offset, len)
            }),
            _ => self.attempt(call.file, "read", numbers, |this| {
                this.bench.pen.read(fd, offset, len)
            }),
        };
        assert!(done.unwrap_or(0) <= len as usize, "{done:?} bytes");
    }

    fn poll(&mut self, file: File, fd: BorrowedFd<'_>, events: PollFlags, timeout: u8) {
        let numbers = [events.bits() as u32, timeout.into()];
        let _ = self.attempt(file, "poll", numbers, |_| {
            poll::poll(&mut [PollFd::new(fd, events)], timeout)
        });
    }

    fn map(&mut self, call: &Call, fd: BorrowedFd<'_>) {
        let (offset, len) = self.known.queue(call.file.node).mappable;
        let [offset, len] = tweaked(call, [offset, len]);
        let len = len.max(4);
        let mapped = self.attempt(call.file, "mmap", [offset, len], |_| {
            Mapping::of_file(fd, offset, len as usize)
        });
        if let Ok(mapping) = mapped {
            // This is `SIGBUS` if the driver has granted more than it has.
            mapping.write_word((len as usize - 4) & !3, call.seed as u32);
            // Few are kept, because a mapping makes closing its file do nothing.
            if call.seed % 8 == 0 {
                self.mappings.push(mapping);
            }
        }
    }
}

/// Applies the tweaks of `call` to an offset and a length.
fn tweaked(call: &Call, mut numbers: [u32; 2]) -> [u32; 2] {
    for &tweak in &call.tweaks {
        let number = &mut numbers[tweak as usize % 2];
        *number = value::wild(*number, &mut Rng::with_seed(tweak));
    }
    numbers
}
