// SPDX-License-Identifier: GPL-2.0

//! Streaming: from an empty buffer to a numbered frame.

use crate::capture::Capture;
use kernel::{
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
};
use media::{
    dev_err_ratelimited,
    format::PixFormat,
    vb2::{self, Buffer, Writer},
};

impl Capture {
    /// Checks that the sensor sends what the buffers are laid out for.
    fn validate_link(&self) -> Result {
        let (bus, memory) = (self.negotiator.sensor.format()?, self.agreement.memory);
        if bus.size == memory.size && self.negotiator.catalogue.can_make(memory.format, bus.code) {
            return Ok(());
        }
        dev_err_ratelimited(
            &self.dev,
            fmt!("the sensor sends {}, which cannot give {}\n", bus, memory),
        );
        Err(EPIPE)
    }
}

impl vb2::Operations for Capture {
    fn format(&self) -> &PixFormat {
        &self.agreement.memory
    }

    fn prepare_streaming(&mut self) -> Result {
        // An application may have changed the sensor through its own node. Unless that is the way
        // to use this camera, the format of the video node prevails.
        self.negotiator.apply(&self.agreement)?;
        self.validate_link()?;
        self.frames.reset();
        self.channel.configure(
            self.config
                .packing
                .then_some(self.agreement.memory.format.fourcc),
        )
    }

    fn queue_buffer(&mut self, buffer: Buffer, writer: Writer<'_>) {
        let started = if self.config.contiguous {
            writer.interleave(buffer, &self.agreement.memory.layout)
        } else {
            writer.scatter(buffer, &self.agreement.memory.layout)
        };
        if let Err(error) = started {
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
}

/// Gives each filled buffer the number of its frame.
///
/// A DMA channel knows nothing of a frame that found no buffer, so the numbers come from the
/// sensor, and such a frame leaves a gap. Buffers of a sensor that announces no frames are simply
/// counted.
pub(crate) struct FrameCounter {
    next: Atomic<u32>,
}

impl FrameCounter {
    pub(crate) fn new() -> Self {
        Self {
            next: Atomic::new(0),
        }
    }

    fn reset(&self) {
        self.next.store(0, Relaxed);
    }
}

impl vb2::Listener for FrameCounter {
    fn frame_started(&self, sequence: u32) {
        self.next.store(sequence, Relaxed);
    }

    fn transfer_done(&self, buffer: Buffer, result: Result) {
        let sequence = self.next.fetch_add(1, Relaxed);
        match result {
            Ok(()) => buffer.finish(sequence),
            Err(_) => buffer.fail(sequence),
        }
    }
}
