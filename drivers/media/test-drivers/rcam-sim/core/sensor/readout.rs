// SPDX-License-Identifier: GPL-2.0

//! The running sensor: one frame in each interval.

use super::{isp::Isp, Registers, Sensor};
use crate::{
    dma::PixelBus,
    feed::{Next, Reader, TakenFrame},
    socket::Ejector,
};
use kernel::{
    device::Device,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{Atomic, Relaxed},
        new_spinlock, static_lock_class, Arc, SpinLock,
    },
    time::{Delta, Instant, Monotonic},
};
use media::{
    dev_err_ratelimited,
    imaging::{Cadence, Pattern},
    pixel::Model,
    sim::{board::Plug, timer::FrameTimer},
    v4l2::subdev::Events,
};

/// Sends frames until it is dropped.
///
/// If drawing takes longer than the interval, frames come more slowly but keep consecutive numbers.
/// A gap in the numbers therefore means that the application had queued no buffer, or asked for it.
pub(super) struct Readout {
    timer: FrameTimer,
    /// The registers that the timer has not latched yet.
    changed: Arc<SpinLock<Option<Registers>>>,
    /// The number of the next frame.
    sequence: Arc<Atomic<u32>>,
}

impl Readout {
    /// Starts with the frame that has the number `first`.
    pub(super) fn start(sensor: &Sensor, events: Events, first: u32) -> Result<Self> {
        let (initial, wiring) = (sensor.registers, &sensor.wiring);
        let changed: Arc<SpinLock<_>> = Arc::pin_init(new_spinlock!(None), GFP_KERNEL)?;

        // The format cannot change while the sensor streams.
        let (format, interval) = (initial.state.format, initial.state.interval);
        let mut transmitter = Transmitter {
            dev: sensor.dev.clone(),
            plug: sensor.plug.clone(),
            ejector: wiring.ejector.clone(),
            bus: wiring.bus.clone(),
            events: wiring.announces_frames.then_some(events),
            isp: Isp::new(&format, wiring.tap.is_some(), wiring.controls.is_some())?,
            registers: initial,
            cadence: Cadence::new(initial.period()),
            start: Instant::now(),
            sequence: first,
            frames: 0,
            held_until: None,
            drawn: None,
            is_settled: true,
            has_complained: false,
        };
        let tap = wiring.tap.as_ref();
        let reader = tap.map(|tap| tap.attach_reader(&format, interval));

        let sequence = Arc::new(Atomic::new(first), GFP_KERNEL)?;
        let (shared, progress) = (changed.clone(), sequence.clone());
        let timer = FrameTimer::new(static_lock_class!(), move || {
            // Registers are latched, so a change never takes effect in the middle of a frame.
            let latched = shared.lock().take();
            let wait = transmitter.run(latched, reader.as_ref());
            progress.store(transmitter.sequence, Relaxed);
            wait
        })?;
        if let Some(tap) = tap {
            tap.wake_on_frame(timer.waker());
        }
        timer.kick();

        Ok(Self {
            timer,
            changed,
            sequence,
        })
    }

    /// Stops, and returns the number that the next frame would have had.
    pub(super) fn stop(self) -> u32 {
        drop(self.timer);
        self.sequence.load(Relaxed)
    }

    /// Changes the registers, from the next frame on.
    pub(super) fn update(&mut self, registers: Registers) {
        *self.changed.lock() = Some(registers);
        self.timer.kick();
    }
}

/// The part of a running sensor that only its timer touches. Times count from `start`.
struct Transmitter {
    dev: ARef<Device>,
    plug: Plug,
    ejector: Ejector,
    bus: Arc<PixelBus>,
    events: Option<Events>,
    isp: Isp,
    registers: Registers,
    cadence: Cadence,
    start: Instant<Monotonic>,
    sequence: u32,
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
    fn now(&self) -> u64 {
        self.start.elapsed().as_nanos().try_into().unwrap_or(0)
    }

    /// Sends a frame if it is time for one, and returns when to look again.
    fn run(&mut self, changed: Option<Registers>, reader: Option<&Reader>) -> Delta {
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

        let has_no_pattern = registers.state.format.code.is_inter_coded();
        let mut next = self.release_time(now);
        match reader {
            _ if now < next => {}
            None if has_no_pattern => return FrameTimer::MAX_WAIT,
            None => next = self.run_freely(None, now),
            Some(reader) => reader.look(self.cadence.credit(now), |next_frame| {
                let before = self.sequence;
                let passed_over =
                    matches!(&next_frame, Next::Fresh { fed, .. } if self.passes_over(fed));
                let next_frame = if passed_over {
                    Next::Silence
                } else {
                    next_frame
                };
                next = self.follow(next_frame, now, reader.takes_each_once());
                self.sequence != before || passed_over
            }),
        }
        let wait = next.saturating_sub(self.now());
        Delta::from_nanos(wait.try_into().unwrap_or(i64::MAX))
    }

    /// Returns the time before which the next frame must not be sent.
    fn release_time(&mut self, now: u64) -> u64 {
        let due = self.cadence.due().max(now);
        let lateness = self.registers.faults.lateness(self.sequence);
        lateness.map_or(now, |by| {
            *self.held_until.get_or_insert(due.saturating_add(by))
        })
    }

    /// Returns whether `fed` is of no use to a reader of H.264 or HEVC, who can have no pattern.
    fn passes_over(&mut self, fed: &TakenFrame<'_>) -> bool {
        self.registers.state.format.code.is_inter_coded() && !self.can_show(fed)
    }

    /// Sends the `idle` picture or the pattern, on the sensor's clock. Returns when to look again.
    fn run_freely(&mut self, idle: Option<TakenFrame<'_>>, now: u64) -> u64 {
        let may_draw = if now >= self.cadence.due() {
            self.cadence.tick(now);
            self.send(idle, now);
            core::mem::replace(&mut self.is_settled, true)
        } else {
            // The first frame has none before it, so it is drawn when the stream starts.
            self.frames == 0 && self.is_settled && self.drawn.is_none()
        };
        if may_draw && idle.is_none() {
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
                self.isp.develop(&picture, &registers.effects, None, frame)
            })
        });
        self.drawn = Some(sequence);
    }

    /// Sends footage as it comes. Returns when to look again, if no frame comes before that.
    fn follow(&mut self, next_frame: Next<'_>, now: u64, each_once: bool) -> u64 {
        let period = self.registers.period();
        match next_frame {
            Next::Fresh { fed, first } => {
                if first {
                    self.cadence.unlock();
                }
                if !each_once {
                    self.send(Some(fed), now);
                } else if !self.send_if_wanted(fed, now) {
                    // A sensor is not told when its DMA engine gets a buffer.
                    return now.saturating_add(period / 2);
                }
                self.cadence.follow(now);
                now
            }
            Next::Early => self.cadence.earliest(),
            Next::Held(fed) => {
                if now >= self.cadence.latest() {
                    self.cadence.repeat(now);
                    self.send(Some(fed), now);
                }
                self.cadence.latest()
            }
            Next::Silence => now.saturating_add(period),
            Next::Idle(picture) => self.run_freely(picture, now),
        }
    }

    /// Sends a frame. It is lost if the DMA engine has no buffer.
    fn send(&mut self, fed: Option<TakenFrame<'_>>, now: u64) {
        if self.registers.faults.stall {
            return;
        }
        announce(&self.events, self.sequence);
        if !self.registers.faults.drops(self.sequence) {
            let is_drawn = fed.is_none() && self.drawn == Some(self.sequence);
            if !(is_drawn && self.bus.finish_ahead()) {
                self.transmit(fed, now, false);
            }
            self.transmit_embedded_data();
        }
        self.count_frame();
    }

    /// Sends a frame only if the DMA engine has a buffer. Returns whether the frame is done with.
    fn send_if_wanted(&mut self, fed: TakenFrame<'_>, now: u64) -> bool {
        let faults = self.registers.faults;
        let dropped = faults.drops(self.sequence);
        if faults.stall || !(dropped || self.transmit(Some(fed), now, true)) {
            return false;
        }
        if !dropped {
            self.transmit_embedded_data();
        }
        self.count_frame();
        true
    }

    fn count_frame(&mut self) {
        self.sequence = self.sequence.wrapping_add(1);
        self.frames = self.frames.saturating_add(1);
        self.held_until = None;
    }

    fn transmit(&mut self, fed: Option<TakenFrame<'_>>, now: u64, unannounced: bool) -> bool {
        let fed = fed.filter(|fed| self.is_visible(fed));
        let code = self.registers.state.format.code;
        self.bus.send(code, |format, frame| {
            if unannounced {
                announce(&self.events, self.sequence);
            }
            let picture = self.registers.picture(format, self.sequence, now);
            self.registers.faults.damage(self.sequence, frame, |frame| {
                self.isp
                    .develop(&picture, &self.registers.effects, fed, frame)
            })
        })
    }

    fn transmit_embedded_data(&self) {
        let data = self.registers.embedded_data(self.sequence);
        self.bus.send_embedded(data.as_bytes());
    }

    /// Returns whether `fed` is to be seen, or the pattern in its place.
    fn is_visible(&mut self, fed: &TakenFrame<'_>) -> bool {
        let has_no_pattern = self.registers.state.format.code.is_inter_coded();
        self.can_show(fed) && (has_no_pattern || self.registers.pattern == Pattern::Scene)
    }

    /// Returns whether `fed` can be sent in the sensor's format, and logs why not.
    fn can_show(&mut self, fed: &TakenFrame<'_>) -> bool {
        let (footage, format) = (fed.footage(), self.registers.state.format);
        let possible = Isp::can_show(&footage, &format);
        if !possible && !core::mem::replace(&mut self.has_complained, true) {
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
        possible
    }
}

fn announce(events: &Option<Events>, sequence: u32) {
    if let Some(events) = events {
        events.frame_start(sequence);
    }
}
