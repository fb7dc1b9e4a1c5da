// SPDX-License-Identifier: GPL-2.0

//! Streaming: starting, filling buffers, and stopping.

use crate::capture::Capture;
use kernel::{prelude::*, time::Delta};
use media::{
    dev_err_ratelimited,
    format::PixFormat,
    pixel::Interval,
    vb2::{self, Buffer, Writer},
};

/// A transfer has stalled after this time, which a sensor may need to wake, plus [`STALL_FRAMES`].
const STALL_TIME: Delta = Delta::from_secs(3);
const STALL_FRAMES: u64 = 4;

impl Capture {
    /// Checks that the sensor sends what the buffers are laid out for.
    fn validate_link(&self) -> Result {
        let (bus, memory) = (self.negotiator.sensor.format()?, self.format);
        if bus.size == memory.size && self.config.can_make(memory.format, bus.code) {
            return Ok(());
        }
        dev_err_ratelimited(
            &self.dev,
            fmt!("the sensor sends {}, which cannot give {}\n", bus, memory),
        );
        Err(EPIPE)
    }
}

impl vb2::Formatted for Capture {
    fn format(&self) -> &PixFormat {
        &self.format
    }
}

impl vb2::Operations for Capture {
    fn prepare_streaming(&mut self) -> Result {
        self.negotiator.restore(&self.format).inspect_err(|error| {
            dev_err_ratelimited(
                &self.dev,
                fmt!(
                    "the sensor cannot be set up for {}: {error:?}\n",
                    self.format
                ),
            );
        })?;
        self.validate_link()?;
        self.channel
            .configure(self.config.packing.then_some(self.format.format.fourcc))
    }

    fn queue_buffer(&mut self, buffer: Buffer, writer: Writer<'_>) {
        if let Err(error) = writer.fill(buffer, &self.format.layout) {
            dev_err_ratelimited(
                &self.dev,
                fmt!("the DMA channel refused a buffer: {error:?}\n"),
            );
        }
    }

    // The channel has its first buffers by now, so no frame is lost or caught half-way.
    fn start_streaming(&mut self) -> Result {
        self.negotiator.sensor.start()
    }

    fn stop_streaming(&mut self) {
        self.negotiator.sensor.stop();
    }

    fn stall_timeout(&self) -> Option<Delta> {
        if self.config.triggered {
            return None;
        }
        let sensor = &self.negotiator.sensor;
        let intervals = [sensor.interval(), sensor.interval_from_blanking()];
        let interval = intervals
            .into_iter()
            .flatten()
            .filter_map(Interval::as_nanos)
            .max();
        let frames = interval.unwrap_or(0).saturating_mul(STALL_FRAMES);
        let nanos = STALL_TIME.as_nanos().saturating_add_unsigned(frames);
        Some(Delta::from_nanos(nanos))
    }

    fn stalled(&mut self) {
        dev_err_ratelimited(
            &self.dev,
            fmt!("no frame has arrived: the sensor or the DMA channel has stalled\n"),
        );
    }
}
