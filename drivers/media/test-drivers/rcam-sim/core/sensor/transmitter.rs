// SPDX-License-Identifier: GPL-2.0

//! The part of a running sensor that only its timer touches: one frame in each interval.
//!
//! If drawing takes longer than the interval, frames come more slowly but keep consecutive numbers.
//! A gap in the numbers therefore means that a frame was lost: the application had queued no
//! buffer, has missed fed frames, or has asked for it.

use super::{isp::Isp, Registers, Sensor};
use crate::{
    dma::PixelBus,
    feed::{FedFrame, Reader},
    socket::Ejector,
};
use kernel::{
    device::Device,
    prelude::*,
    sync::{aref::ARef, Arc},
    time::{delay::fsleep, Delta, Instant, Monotonic},
};
use media::{
    dev_err_ratelimited,
    imaging::{playout::Next, Cadence, Pattern, Spacing},
    pixel::Model,
    sim::{board::Plug, timer::FrameTimer},
    v4l2::subdev::Events,
};

/// What a frame is to show.
#[derive(Clone, Copy)]
enum Scene<'a> {
    Pattern,
    Footage {
        fed: &'a FedFrame,
        /// Whether a decoder has to be able to start here.
        is_discontinuous: bool,
    },
    /// The transfer fails, so that the reader gets a flagged buffer.
    Nothing,
}

/// Times count from `start`.
pub(super) struct Transmitter {
    dev: ARef<Device>,
    plug: Plug,
    ejector: Ejector,
    bus: Arc<PixelBus>,
    events: Option<Events>,
    isp: Isp,
    registers: Registers,
    cadence: Cadence,
    /// Present if the camera is lossless. Its frames wait, and must not come in a burst after that.
    spacing: Option<Spacing>,
    start: Instant<Monotonic>,
    /// The number of the next frame.
    pub(super) sequence: u32,
    /// How many frames the stream has had.
    frames: u32,
    /// When the next frame may go, if it is to be late.
    held_until: Option<u64>,
    /// The number of the frame that has been drawn ahead, with the present registers.
    drawn: Option<u32>,
    /// Whether the registers have stayed as they are since the last frame.
    is_settled: bool,
    has_complained: bool,
}

impl Transmitter {
    /// Begins with the frame that has the number `sequence`, and may follow one just sent.
    pub(super) fn new(
        sensor: &Sensor,
        events: Events,
        sequence: u32,
        is_resumed: bool,
    ) -> Result<Self> {
        let (registers, wiring) = (sensor.registers, &sensor.wiring);
        let is_lossless = wiring.tap.as_ref().is_some_and(|tap| tap.is_lossless());
        let mut spacing = Spacing::default();
        if is_resumed {
            spacing.count(0, 0);
        }

        // The format cannot change while the sensor streams.
        let format = registers.state.format;
        Ok(Self {
            dev: sensor.dev.clone(),
            plug: sensor.plug.clone(),
            ejector: wiring.ejector.clone(),
            bus: wiring.bus.clone(),
            events: wiring.announces_frames.then_some(events),
            isp: Isp::new(&format, wiring.tap.is_some(), wiring.controls.is_some())?,
            registers,
            cadence: Cadence::new(registers.period()),
            spacing: is_lossless.then_some(spacing),
            start: Instant::now(),
            sequence,
            frames: 0,
            held_until: None,
            drawn: None,
            is_settled: true,
            has_complained: false,
        })
    }

    fn now(&self) -> u64 {
        since(self.start)
    }

    /// Returns whether the format is H.264 or HEVC, in which there is no pattern.
    fn is_inter_coded(&self) -> bool {
        self.registers.state.format.code.is_inter_coded()
    }

    /// Sends a frame if it is time for one, and returns when to look again.
    pub(super) fn run(&mut self, changed: Option<Registers>, reader: Option<&Reader>) -> Delta {
        let now = self.now();
        if let Some(registers) = changed {
            (self.registers, self.drawn, self.is_settled) = (registers, None, false);
        }
        let registers = &self.registers;
        self.cadence.set_period(registers.period(), now);
        self.bus.sync();

        if let Some(absence) = registers.faults.absence(self.frames) {
            self.ejector.eject(self.plug.clone(), absence);
            return FrameTimer::MAX_WAIT;
        }

        let mut next = self.release_time(now);
        match reader {
            _ if now < next => {}
            None if self.is_inter_coded() => return FrameTimer::MAX_WAIT,
            None => next = self.run_freely(Scene::Pattern, now),
            Some(reader) => reader.look(self.cadence.credit(now), |missed, next_frame| {
                self.sequence = self.sequence.wrapping_add(missed as u32);
                let before = self.sequence;
                next = self.follow(&next_frame, now);
                self.sequence != before
            }),
        }
        let wait = next.saturating_sub(self.now());
        Delta::from_nanos(wait.try_into().unwrap_or(i64::MAX))
    }

    /// Returns the time before which the next frame must not be begun.
    fn release_time(&mut self, now: u64) -> u64 {
        let period = self.registers.period();
        let spaced = self.spacing.map_or(0, |spacing| spacing.begin(period));
        let due = self.cadence.due().max(now);
        let lateness = self.registers.faults.lateness(self.sequence);
        let late = lateness.map(|by| *self.held_until.get_or_insert(due.saturating_add(by)));
        late.unwrap_or(now).max(spaced)
    }

    /// Sends the idle picture or the pattern, on the sensor's clock. Returns when to look again.
    fn run_freely(&mut self, scene: Scene<'_>, now: u64) -> u64 {
        let may_draw = if now >= self.cadence.due() {
            self.cadence.tick(now);
            self.send(scene, now);
            core::mem::replace(&mut self.is_settled, true)
        } else {
            // The first frame has none before it, so it is drawn when the stream starts.
            self.frames == 0 && self.is_settled && self.drawn.is_none()
        };
        if may_draw && matches!(scene, Scene::Pattern) && self.spacing.is_none() {
            self.draw_ahead();
        }
        self.cadence.due()
    }

    /// Draws the pattern of the next frame, so that the timer only has to end it.
    ///
    /// That keeps the drawing's variations out of the frame's timing. A change of the registers has
    /// the frame drawn again, so this is not done while they keep changing.
    fn draw_ahead(&mut self) {
        let (registers, sequence) = (&self.registers, self.sequence);
        if registers.faults.stall {
            return;
        }
        let code = registers.state.format.code;
        self.bus.send_ahead(code, |format, frame| {
            let picture = registers.picture(format, sequence, self.cadence.due());
            registers.faults.damage(sequence, frame, |frame| {
                self.isp
                    .develop(&picture, &registers.effects, None, false, frame)
            })
        });
        self.drawn = Some(sequence);
    }

    /// Sends footage as it comes. Returns when to look again, if no frame comes before that.
    fn follow(&mut self, next_frame: &Next<FedFrame>, now: u64) -> u64 {
        let scene = match next_frame {
            Next::Fresh {
                frame,
                is_first,
                is_discontinuous,
            } => {
                if *is_first {
                    self.cadence.unlock();
                }
                self.scene(frame, *is_discontinuous)
            }
            Next::Missed => Scene::Nothing,
            Next::Early => return self.cadence.earliest(),
            Next::Held(frame) => {
                if now >= self.cadence.latest() {
                    self.cadence.repeat(now);
                    let scene = self.scene(frame, false);
                    self.send(scene, now);
                }
                return self.cadence.latest();
            }
            Next::Silence => return now.saturating_add(self.registers.period()),
            Next::Idle(picture) => {
                let scene = picture.as_ref().map(|frame| self.scene(frame, false));
                return self.run_freely(scene.unwrap_or(Scene::Pattern), now);
            }
        };

        if self.spacing.is_none() && !self.is_inter_coded() {
            self.send(scene, now);
        } else if !self.send_if_wanted(scene, now) {
            // A sensor is not told when its DMA engine gets a buffer.
            return now.saturating_add(self.registers.period() / 2);
        }
        self.cadence.follow(now);
        now
    }

    /// Sends a frame. It is lost if the DMA engine has no buffer.
    fn send(&mut self, scene: Scene<'_>, now: u64) {
        if self.registers.faults.stall {
            return;
        }
        announce(&self.events, self.sequence);
        if !self.registers.faults.drops(self.sequence) {
            let is_drawn = matches!(scene, Scene::Pattern) && self.drawn == Some(self.sequence);
            if !(is_drawn && self.bus.finish_ahead()) {
                self.transmit(scene, now, false);
            }
            self.transmit_embedded_data();
        }
        self.count_frame();
    }

    /// Sends a frame only if the DMA engine has a buffer. Returns whether the frame is done with.
    fn send_if_wanted(&mut self, scene: Scene<'_>, now: u64) -> bool {
        let faults = self.registers.faults;
        let dropped = faults.drops(self.sequence);
        if faults.stall || !(dropped || self.transmit(scene, now, true)) {
            return false;
        }
        if !dropped {
            self.transmit_embedded_data();
        } else if let Some(spacing) = &mut self.spacing {
            let end = spacing.end(self.registers.period());
            spacing.count(0, end.max(now));
        }
        // The frame counts as delivered, so a stop of the channel must not cancel its report.
        self.bus.sync();
        self.count_frame();
        true
    }

    fn count_frame(&mut self) {
        self.sequence = self.sequence.wrapping_add(1);
        self.frames = self.frames.saturating_add(1);
        self.held_until = None;
    }

    /// Has the DMA engine write a frame. Returns `false` if it has no buffer.
    fn transmit(&mut self, scene: Scene<'_>, now: u64, unannounced: bool) -> bool {
        let (registers, sequence) = (&self.registers, self.sequence);
        let mut drawing = 0;
        let is_sent = self.bus.send(registers.state.format.code, |format, frame| {
            if unannounced {
                announce(&self.events, sequence);
            }
            let (picture, effects) = (registers.picture(format, sequence, now), &registers.effects);
            let result = registers
                .faults
                .damage(sequence, frame, |frame| match scene {
                    Scene::Pattern => self.isp.develop(&picture, effects, None, false, frame),
                    Scene::Footage {
                        fed,
                        is_discontinuous,
                    } => self
                        .isp
                        .develop(&picture, effects, Some(fed), is_discontinuous, frame),
                    Scene::Nothing => Err(EIO),
                });
            if let Some(spacing) = &self.spacing {
                drawing = since(self.start).saturating_sub(now);
                sleep_until(self.start, spacing.end(registers.period()));
            }
            result
        });
        if let Some(spacing) = self.spacing.as_mut().filter(|_| is_sent) {
            // An engine that puts its report off has made it after this.
            self.bus.sync();
            spacing.count(drawing, since(self.start));
        }
        is_sent
    }

    fn transmit_embedded_data(&self) {
        let data = self.registers.embedded_data(self.sequence);
        self.bus.send_embedded(data.as_bytes());
    }

    /// Returns what to show for `fed`, and logs why if that has to be nothing.
    fn scene<'a>(&mut self, fed: &'a FedFrame, is_discontinuous: bool) -> Scene<'a> {
        let (footage, format) = (fed.footage(), self.registers.state.format);
        if self.registers.pattern != Pattern::Scene && !self.is_inter_coded() {
            return Scene::Pattern;
        }
        if Isp::can_show(&footage, &format) {
            return Scene::Footage {
                fed,
                is_discontinuous,
            };
        }
        if !core::mem::replace(&mut self.has_complained, true) {
            let (fourcc, size) = (footage.format.fourcc, footage.size);
            let step = match footage.format.model() {
                Model::Compressed => "decoded",
                _ => "encoded",
            };
            dev_err_ratelimited(
                &self.dev,
                fmt!(
                    "the feed is {}, which cannot be {step} to {format}\n",
                    format_args!("{fourcc} {size}")
                ),
            );
        }
        Scene::Nothing
    }
}

/// Returns the nanoseconds that have passed since `start`.
fn since(start: Instant<Monotonic>) -> u64 {
    start.elapsed().as_nanos().try_into().unwrap_or(0)
}

/// Sleeps until `time` after `start`. `fsleep` may take a quarter longer than it is asked to.
fn sleep_until(start: Instant<Monotonic>, time: u64) {
    while let Ok(left @ 1..) = i64::try_from(time.saturating_sub(since(start))) {
        fsleep(Delta::from_nanos(left - left / 5));
    }
}

fn announce(events: &Option<Events>, sequence: u32) {
    if let Some(events) = events {
        events.frame_start(sequence);
    }
}
