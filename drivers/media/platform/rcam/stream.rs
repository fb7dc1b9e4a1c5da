// SPDX-License-Identifier: GPL-2.0

//! Streaming: setting the sensor and the DMA channel up, starting them, and stopping them.

use crate::{capture::Capture, simulator};
use kernel::{prelude::*, time::Delta};
use media::{
    dev_err_ratelimited,
    helpers::capture::Streaming,
    pixel::Layout,
    v4l2::{format::Field, video::Receiver},
};

impl Capture {
    /// Checks that the sensor sends what the buffers are laid out for.
    fn validate_link(&self) -> Result {
        let (bus, image) = (self.source.sensor.format()?, self.image);
        if bus.size == image.size && self.dma.writer.storage.makes(image.format, bus.code) {
            return Ok(());
        }
        dev_err_ratelimited(
            &self.dev,
            fmt!("the sensor sends {}, which cannot give {}\n", bus, image),
        );
        Err(EPIPE)
    }
}

impl Streaming for Capture {
    fn layout(&self) -> &Layout {
        &self.image.layout
    }

    fn fields(&self) -> [Field; 2] {
        match self.field() {
            Field::ALTERNATE if self.g_std().is_ok_and(|it| it.has_525_lines()) => {
                [Field::BOTTOM, Field::TOP]
            }
            Field::ALTERNATE => [Field::TOP, Field::BOTTOM],
            field => [field; 2],
        }
    }

    fn prepare_streaming(&mut self) -> Result {
        self.bridge.route(&self.source.sensor)?;
        if !self.options.media_centric {
            self.negotiator.restore(self.image).inspect_err(|error| {
                dev_err_ratelimited(
                    &self.dev,
                    fmt!(
                        "the sensor cannot be set up for {}: {error:?}\n",
                        self.image
                    ),
                );
            })?;
        }
        self.validate_link()?;

        let packing = self.dma.writer.extensions.packing_for(self.image.format);
        self.dma.channel.configure(packing)?;

        // Fields are counted from the sensor's start, and it may be running for the metadata.
        if self.field() == Field::ALTERNATE {
            self.source.hold();
        }
        Ok(())
    }

    fn unprepare_streaming(&mut self) {
        // If the sensor does not start again, the metadata's stream reports a stall.
        let _ = self.source.release();
    }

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
        let may_pause = simulator::may_pause(self.image.format);
        self.source.stall_timeout().filter(|_| !may_pause)
    }

    fn stalled(&mut self) {
        dev_err_ratelimited(
            &self.dev,
            fmt!("no frame has arrived: the sensor or the DMA channel has stalled\n"),
        );
    }
}
