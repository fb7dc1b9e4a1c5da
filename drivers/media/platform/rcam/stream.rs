// SPDX-License-Identifier: GPL-2.0

//! Streaming: starting, filling buffers, and stopping.

use crate::capture::Capture;
use kernel::{prelude::*, time::Delta};
use media::{
    dev_err_ratelimited,
    helpers::{
        capture::{self, Submitter},
        Formatted, ImageFormat,
    },
    v4l2::vb2::Buffer,
};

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

impl Formatted for Capture {
    fn format(&self) -> &ImageFormat {
        &self.format
    }
}

impl capture::Operations for Capture {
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

    fn queue_buffer(&mut self, buffer: Buffer, submitter: Submitter<'_>) {
        if let Err(error) = submitter.fill(buffer, &self.format.layout) {
            dev_err_ratelimited(
                &self.dev,
                fmt!("the DMA channel refused a buffer: {error:?}\n"),
            );
        }
    }

    // The channel has its first buffers by now, so a sensor that starts here loses no frame.
    fn start_streaming(&mut self) -> Result {
        self.source.start()
    }

    fn stop_streaming(&mut self) {
        self.source.stop();
    }

    fn stall_timeout(&self) -> Option<Delta> {
        self.source.stall_timeout()
    }

    fn stalled(&mut self) {
        dev_err_ratelimited(
            &self.dev,
            fmt!("no frame has arrived: the sensor or the DMA channel has stalled\n"),
        );
    }
}
