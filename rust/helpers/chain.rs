// SPDX-License-Identifier: GPL-2.0

//! A sensor, and the sub-devices between it and a capture device.

use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};
use media_base::compat::EALREADY;
use pixel::{BusCode, Interval, Rect, Size, SizeRange};
use v4l2::{
    colorimetry::Conversions,
    ctrl::Id,
    format::{BusFormat, Field},
    notifier::Connection,
    selection::Target,
    subdev::{CodeInfo, Pad, RemotePad},
    Revision,
};

mod path;
mod sizes;

use path::{Path, Started, STREAM};

/// Ends the lists of a source that answers every index.
const MAX_ENTRIES: u32 = 1024;

/// Few lists are longer than this.
const USUAL_ENTRIES: usize = 16;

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
    revision: Revision,
    /// Present during a stream.
    started: Arc<Mutex<Option<Started>>>,
}

impl Chain {
    /// Takes the source of `connection` for the end of a chain. Clones of this share one stream.
    pub fn new(connection: &Connection<'_>) -> Result<Self> {
        let started = new_mutex!(None, "media::helpers::Chain");
        Ok(Self {
            head: connection.source(),
            revision: connection.device().revision().clone(),
            started: Arc::pin_init(started, GFP_KERNEL)?,
        })
    }

    /// Returns a number that stays the same for as long as the lists of codes and sizes hold.
    ///
    /// That is the device's [`Revision`], which the methods here raise too. If the source is no
    /// camera sensor, even [`Chain::codes`] does.
    pub fn revision(&self) -> u64 {
        self.revision.get()
    }

    fn with_path<R>(&self, f: impl FnOnce(&Path<'_>) -> Result<R>) -> Result<R> {
        self.head.with(|head| f(&Path::from(head)))
    }

    /// Like [`Chain::with_path`], for an `f` that may change a sub-device's lists.
    fn change<R>(&self, f: impl FnOnce(&Path<'_>) -> Result<R>) -> Result<R> {
        let result = self.with_path(f);
        self.revision.advance();
        result
    }

    fn ask_sensor<R>(&self, f: impl FnOnce(Pad<'_>) -> Result<R>) -> Result<R> {
        self.with_path(|path| f(path.sensor()?.source))
    }

    /// Lends `f` the pad by which the pixels leave the sensor. The media graph is locked meanwhile.
    pub fn with_sensor<R>(&self, f: impl FnOnce(Pad<'_>) -> Result<R>) -> Result<R> {
        self.change(|path| f(path.sensor()?.source))
    }

    /// Lists the sensor's bus codes that the rest of the chain takes, the preferred one first.
    ///
    /// A sensor that has no list has the one code that it sends.
    pub fn codes(&self) -> Result<KVec<CodeInfo>> {
        self.with_path(|path| {
            // A decoder's lists follow its signal, and it may have no interrupt to tell of that.
            if !path.hops().any(|hop| hop.source.is_camera_sensor()) {
                self.revision.advance();
            }
            let (pad, mut codes) = (path.sensor()?.source, KVec::new());
            for info in list(|index| pad.enum_mbus_code(index)).or_else(none_if_absent)? {
                if path.carries(info.code)? {
                    codes.push(info, GFP_KERNEL)?;
                }
            }
            if codes.is_empty() {
                let (code, conversions) = (pad.get_fmt()?.code, Conversions::NONE);
                codes.push(CodeInfo { code, conversions }, GFP_KERNEL)?;
            }
            Ok(codes)
        })
    }

    /// Lists the frame sizes for `code`, if the sensor has a list. Steps are always given as 1.
    pub fn frame_sizes(&self, code: BusCode) -> Result<KVec<SizeRange>> {
        self.ask_sensor(|pad| list(|index| pad.enum_frame_size(code, index)))
            .or_else(none_if_absent)
    }

    /// Returns what a cropped or a scaling sensor makes of the sizes that it has `listed`.
    pub fn granted_sizes(&self, code: BusCode, listed: &[SizeRange]) -> Result<KVec<SizeRange>> {
        self.with_path(|path| sizes::granted(path.sensor()?, code, listed))
    }

    /// Lists the different frame intervals for `code` and `size`.
    pub fn frame_intervals(&self, code: BusCode, size: Size) -> Result<KVec<Interval>> {
        let listed = self.ask_sensor(|pad| list(|at| pad.enum_frame_interval(code, size, at)))?;
        let mut distinct = KVec::with_capacity(listed.len(), GFP_KERNEL)?;
        for interval in listed {
            if !distinct.contains(&interval) {
                distinct.push_within_capacity(interval)?;
            }
        }
        Ok(distinct)
    }

    /// Returns the format that reaches the capture device.
    pub fn format(&self) -> Result<BusFormat> {
        self.head.with(|pad| pad.get_fmt())
    }

    /// Returns the format that the sensor sends.
    pub fn sensor_format(&self) -> Result<BusFormat> {
        self.ask_sensor(|pad| pad.get_fmt())
    }

    /// Returns which lines the sensor sends in each image.
    pub fn field(&self) -> Result<Field> {
        let field = self.ask_sensor(|pad| pad.field())?;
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
            let crop = sensor.source.get_selection(Target::Crop);
            let result = path.set_format(request);

            // No sensor in the kernel has lists that change with its own format. Some change with
            // its crop, or with the formats of sink pads.
            let has_inputs = path.hops().any(|hop| hop.source.sinks().next().is_some());
            if has_inputs || sensor.source.get_selection(Target::Crop) != crop {
                self.revision.advance();
            }
            result
        })
    }

    /// Returns the present frame interval, or that of the DV timings.
    pub fn interval(&self) -> Result<Interval> {
        self.ask_sensor(|pad| match pad.get_frame_interval() {
            Err(ENOTTY) => Ok(pad.sinks().next().unwrap_or(pad).g_dv_timings()?.interval()),
            result => result,
        })
    }

    /// Works the frame interval out from blanking and pixel rate: a raw sensor has no more.
    pub fn interval_from_blanking(&self) -> Result<Interval> {
        self.ask_sensor(|pad| {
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
        self.change(|path| {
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
    /// Gives `EALREADY` if it streams. Unbinding the source does not undo all of this, so stop the
    /// chain no later than the stream of the node.
    pub fn start(&self) -> Result {
        let mut started = self.started.lock();
        if started.is_some() {
            return Err(EALREADY);
        }
        self.with_path(|path| path.sensor().and_then(|_| path.power_on()))?;

        let result = self.enable_streams();
        self.revision.advance();
        *started = Some(result.inspect_err(|_| self.visit(|path| path.power_off(usize::MAX)))?);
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
        let mut started = self.started.lock();
        if let Some(started) = started.take() {
            self.visit(|path| path.stop_upstream(started));
            // Nothing can be done about a source that will not stop. Its frames go nowhere.
            let _ = self.head.disable_streams(STREAM);
            self.visit(|path| path.power_off(usize::MAX));

            // Sizes that were read during the stream may be unmeasured: some sensors refuse TRY.
            self.revision.advance();
        }
    }
}

/// Collects a sub-device's list. Fails with `ENOTTY` or `ENOMEM`; any other error ends the list.
fn list<T>(entry: impl Fn(u32) -> Result<T>) -> Result<KVec<T>> {
    let mut entries = KVec::with_capacity(USUAL_ENTRIES, GFP_KERNEL)?;
    for index in 0..MAX_ENTRIES {
        match entry(index) {
            Ok(entry) => entries.push(entry, GFP_KERNEL)?,
            Err(error @ (ENOMEM | ENOTTY)) => return Err(error),
            Err(_) => break,
        }
    }
    Ok(entries)
}

/// Takes a list that the sub-device does not have for an empty one.
fn none_if_absent<T>(error: Error) -> Result<KVec<T>> {
    (error == ENOTTY).then(KVec::new).ok_or(error)
}
