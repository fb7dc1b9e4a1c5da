// SPDX-License-Identifier: GPL-2.0

//! A sensor, and the sub-devices between it and a capture device.

use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};
use media_base::compat::EALREADY;
use pixel::{BusCode, Interval, Rect, Size, SizeRange};
use v4l2::{
    ctrl::Id,
    format::{BusFormat, Field},
    selection::Target,
    subdev::{CodeInfo, Pad, RemotePad},
};

mod path;
mod sizes;

use path::{Path, Started};

/// The mask of stream 0, the only one on a pad that is not multiplexed.
const STREAM: u64 = 1;

/// Ends the lists of a source that answers every index.
const MAX_ENTRIES: u32 = 1024;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Stopped,
    Streaming(Started),
    Unbound,
}

/// A sensor and the sub-devices between it and the capture device, in Rust or in C.
///
/// Each call follows the links that are enabled at that moment, so it sees the sensor that a
/// multiplexer has been switched to. The sub-devices in between must pass the format through. A
/// bridge for TV or digital signals, or a pattern generator, counts as a sensor.
///
/// All methods may sleep. They give `ENOTTY` for what the sensor does not implement, `ENOLINK` if
/// no sensor is linked, and `ENODEV` once the source has been unbound.
#[derive(Clone)]
pub struct Chain {
    head: RemotePad,
    state: Arc<Mutex<State>>,
}

impl Chain {
    pub(crate) fn new(head: RemotePad) -> Result<Self> {
        let state = new_mutex!(State::Stopped, "media::helpers::Chain");
        let state = Arc::pin_init(state, GFP_KERNEL)?;
        Ok(Self { head, state })
    }

    /// Stops the stream for good, as the source is about to be unbound.
    pub(crate) fn retire(&self) {
        self.end_stream(State::Unbound);
    }

    fn with_path<R>(&self, f: impl FnOnce(&Path<'_>) -> Result<R>) -> Result<R> {
        self.head.with(|head| f(&Path::from(head)))
    }

    /// Lends `f` the pad by which the pixels leave the sensor. The media graph is locked meanwhile.
    pub fn with_sensor<R>(&self, f: impl FnOnce(Pad<'_>) -> Result<R>) -> Result<R> {
        self.with_path(|path| f(path.sensor()?.source))
    }

    /// Lists the sensor's bus codes that the rest of the chain takes, the preferred one first.
    ///
    /// Not every sensor has a list.
    pub fn codes(&self) -> impl Iterator<Item = CodeInfo> + '_ {
        let entry = |index| {
            self.with_path(|path| {
                let info = path.sensor()?.source.enum_mbus_code(index)?;
                Ok(path.carries(info.code).then_some(info))
            })
        };
        (0..MAX_ENTRIES)
            .map_while(move |index| entry(index).ok())
            .flatten()
    }

    /// Lists the frame sizes for `code`, if the sensor has a list. Steps are always given as 1.
    pub fn frame_sizes(&self, code: BusCode) -> impl Iterator<Item = SizeRange> + '_ {
        (0..MAX_ENTRIES).map_while(move |index| {
            self.with_sensor(|pad| pad.enum_frame_size(code, index))
                .ok()
        })
    }

    /// Like [`Chain::frame_sizes`], with what a cropped or a scaling sensor makes of each entry.
    pub fn granted_sizes(&self, code: BusCode) -> impl Iterator<Item = SizeRange> + '_ {
        let mut previous = None;
        self.frame_sizes(code).filter_map(move |listed| {
            let range = self.with_path(|path| Ok(sizes::granted(path.sensor()?, code, listed)));
            range
                .ok()
                .filter(|range| previous.replace(*range) != Some(*range))
        })
    }

    /// Returns the frame interval at `index` of the list for `code` and `size`.
    pub fn frame_interval(&self, code: BusCode, size: Size, index: u32) -> Result<Interval> {
        self.with_sensor(|pad| pad.enum_frame_interval(code, size, index))
    }

    /// Returns the format that reaches the capture device.
    pub fn format(&self) -> Result<BusFormat> {
        self.head.with(|pad| pad.get_fmt())
    }

    /// Returns the format that the sensor sends.
    pub fn sensor_format(&self) -> Result<BusFormat> {
        self.with_sensor(|pad| pad.get_fmt())
    }

    /// Returns which lines the sensor sends in each image.
    pub fn field(&self) -> Result<Field> {
        let field = self.with_sensor(|pad| pad.field())?;
        Ok(if field == Field::ANY {
            Field::NONE
        } else {
            field
        })
    }

    /// Returns the sensor's nearest format to `request`, and changes nothing.
    pub fn try_format(&self, request: BusFormat) -> Result<BusFormat> {
        self.with_path(|path| path.sensor()?.trying(|sensor| sensor.produce(request)))
    }

    /// Gives the sensor its nearest format to `request`, and hands that down the chain.
    ///
    /// Returns the format that then reaches the capture device. A sensor that cannot be set is
    /// taken as it is.
    pub fn set_format(&self, request: BusFormat) -> Result<BusFormat> {
        self.with_path(|path| {
            let sensor = path.sensor()?;
            let sent = match sensor.produce(request) {
                Err(ENOTTY) => sensor.source.get_fmt(),
                answer => answer,
            }?;
            path.downstream().try_fold(sent, |format, (sink, source)| {
                match sink.set_fmt(format) {
                    // Not every driver hands on what the pixels mean.
                    Ok(_) | Err(ENOTTY) => Ok(BusFormat {
                        colorimetry: format.colorimetry,
                        ..source.get_fmt()?
                    }),
                    Err(error) => Err(error),
                }
            })
        })
    }

    /// Returns the present frame interval, or that of the DV timings.
    pub fn interval(&self) -> Result<Interval> {
        self.with_sensor(|pad| match pad.get_frame_interval() {
            Err(ENOTTY) => Ok(pad.sinks().next().unwrap_or(pad).g_dv_timings()?.interval()),
            result => result,
        })
    }

    /// Works the frame interval out from blanking and pixel rate: a raw sensor has no more.
    pub fn interval_from_blanking(&self) -> Result<Interval> {
        self.with_sensor(|pad| {
            let size = pad.get_fmt()?.size;
            let control = |id| Ok::<_, Error>(u64::try_from(pad.g_ctrl(id)?)?);

            let line = control(Id::HBLANK)?.saturating_add(size.width.into());
            let lines = control(Id::VBLANK)?.saturating_add(size.height.into());
            Ok(Interval::from_ratio(
                line.saturating_mul(lines),
                control(Id::PIXEL_RATE)?,
            ))
        })
    }

    /// Sets the frame interval that is nearest to `request`, and returns it.
    pub fn set_interval(&self, request: Interval) -> Result<Interval> {
        self.with_sensor(|pad| pad.set_frame_interval(request))
    }

    /// Returns one of the sensor's rectangles.
    pub fn selection(&self, target: Target) -> Result<Rect> {
        self.with_path(|path| path.sensor()?.cropping().get_selection(target))
    }

    /// Sets the crop rectangle that is nearest to `request`, and returns it.
    pub fn set_crop(&self, request: Rect) -> Result<Rect> {
        self.with_path(|path| {
            path.sensor()?
                .cropping()
                .set_selection(Target::Crop, request)
        })
    }

    /// Has each sub-device write its status to the kernel log, if it can.
    pub fn log_status(&self) {
        self.visit(|path| path.hops().for_each(|hop| hop.source.log_status()));
    }

    /// Runs `f`, unless the source has been unbound.
    fn visit(&self, f: impl FnOnce(&Path<'_>)) {
        let _ = self.with_path(|path| {
            f(path);
            Ok(())
        });
    }

    /// Powers the chain and starts the stream, in whichever way its drivers expect.
    ///
    /// Gives `EALREADY` if it streams.
    pub fn start(&self) -> Result {
        let mut state = self.state.lock();
        match *state {
            State::Stopped => {}
            State::Streaming(_) => return Err(EALREADY),
            State::Unbound => return Err(ENODEV),
        }
        self.with_path(|path| path.sensor().and_then(|_| path.power_on()))?;

        let started = self
            .enable_streams()
            .inspect_err(|_| self.visit(|path| path.power_off(usize::MAX)))?;
        *state = State::Streaming(started);
        Ok(())
    }

    /// Starts the sub-devices from the capture device up, so that each is ready for the next.
    fn enable_streams(&self) -> Result<Started> {
        let started = match self.head.enable_streams(STREAM) {
            // A sub-device that has no operation for it streams whenever it has power.
            Ok(()) | Err(ENOTTY) => self.with_path(|path| path.start_upstream()),
            Err(error) => Err(error),
        };
        started.inspect_err(|_| {
            let _ = self.head.disable_streams(STREAM);
        })
    }

    /// Stops the stream, if it runs.
    pub fn stop(&self) {
        self.end_stream(State::Stopped);
    }

    fn end_stream(&self, next: State) {
        let mut state = self.state.lock();
        if let State::Streaming(started) = *state {
            self.visit(|path| path.stop_upstream(started));
            // Nothing can be done about a source that will not stop. Its frames go nowhere.
            let _ = self.head.disable_streams(STREAM);
            self.visit(|path| path.power_off(usize::MAX));
        }
        if *state != State::Unbound {
            *state = next;
        }
    }
}
