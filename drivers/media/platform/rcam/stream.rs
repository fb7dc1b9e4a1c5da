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
    v4l2::{format::Field, vb2::Buffer, video::Receiver},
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

    fn field(&self) -> Field {
        self.negotiator.sensor.field().unwrap_or(Field::NONE)
    }
}

impl capture::Operations for Capture {
    fn prepare_streaming(&mut self) -> Result {
        self.bridge.route(&self.negotiator.sensor)?;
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

        let field = self.field();
        let bottom_first =
            field == Field::ALTERNATE && self.g_std().is_ok_and(|it| it.has_525_lines());
        self.counter.set_field(field, bottom_first);
        self.channel.configure(
            self.config
                .storage
                .packing
                .then_some(self.format.format.fourcc),
        )?;

        // Fields are counted from the sensor's start, and it may be running for the metadata.
        if field == Field::ALTERNATE {
            self.source.hold();
        }
        Ok(())
    }

    fn unprepare_streaming(&mut self) {
        // If the sensor does not start again, the metadata's stream reports a stall.
        let _ = self.source.release();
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
        self.source.release()?;
        self.source.start()
    }

    fn stop_streaming(&mut self) {
        self.source.stop();
    }

    fn interrupt_streaming(&mut self) {
        self.source.interrupt();
    }

    fn stall_timeout(&self) -> Option<Delta> {
        // An encoder sends nothing for as long as it has no input.
        let may_pause = self.format.format.is_inter_coded();
        self.source.stall_timeout().filter(|_| !may_pause)
    }

    fn stalled(&mut self) {
        dev_err_ratelimited(
            &self.dev,
            fmt!("no frame has arrived: the sensor or the DMA channel has stalled\n"),
        );
    }
}
