// SPDX-License-Identifier: GPL-2.0

//! An adv7180 that sends its fields one by one, when the test says so.

use super::{Camera, Dma, Fifo, Wiring};
use nix::poll::PollFlags;
use rcam_tests::{
    system::Vm,
    uapi::*,
    v4l2::{Buffer, Queue, Video},
};
use std::{thread, time::Duration};

pub const PAL: v4l2_std_id = 0xff;

/// Long enough for rcam to add a transfer, or to restart the decoder. The clock is the steady one.
const BLANKING: Duration = Duration::from_millis(200);

/// The adv7180's driver writes its controls at each start, and so replaces a mark in this register.
const BRIGHTNESS: u16 = 0x0a;
const MARK: [u8; 1] = [0x5a];

/// A camera whose source begins with the first field of its standard whenever it is started.
pub struct Decoder<'vm> {
    pub video: Video,
    pub camera: Camera<'vm>,
    pub dma: Dma,
    /// The fields of a frame, in the order in which they are sent.
    pub order: [u32; 2],
    /// How many fields it has sent since it was last started.
    pub sent: u32,
    vm: &'vm Vm,
}

impl<'vm> Decoder<'vm> {
    /// Makes one that is set to PAL.
    pub fn new(vm: &'vm Vm, wiring: Wiring) -> Self {
        let (camera, dma) = (Camera::new(vm, wiring), Dma::new(vm));
        let video = camera.capture.video();
        video.ioctl(VIDIOC_S_STD, PAL).unwrap();
        dma.stall();
        Self {
            video,
            camera,
            dma,
            order: [V4L2_FIELD_TOP, V4L2_FIELD_BOTTOM],
            sent: 0,
            vm,
        }
    }

    /// Returns whether it has been started since the last call, and begins anew if so.
    pub fn was_started(&mut self) -> bool {
        let registers = &self.camera.sensor.registers;
        let was_started = registers.read(BRIGHTNESS) != MARK;
        if was_started {
            registers.write(BRIGHTNESS, &MARK);
            self.sent = 0;
        }
        was_started
    }

    /// Sends a field, which is lost if the channel has no transfer. Returns its kind and its bytes.
    pub fn send(&mut self) -> (u32, Vec<u8>) {
        thread::sleep(BLANKING);
        assert!(self.camera.sensor.is_streaming());
        self.was_started();
        let field = self.order[self.sent as usize % 2];
        self.sent += 1;

        let len = self.video.format().planes[0].sizeimage as usize;
        let bytes = Fifo::supply(self.vm, 1, len).remove(0);
        self.dma.step();
        (field, bytes)
    }

    /// Sends fields until one fills a buffer of `queue`, which must say which field it holds.
    #[track_caller]
    pub fn deliver(&mut self, queue: &Queue) -> Buffer {
        // Two transfers into the scratch buffer may come first.
        for _ in 0..3 {
            let (field, bytes) = self.send();
            if !self.video.poll(PollFlags::POLLIN, BLANKING).is_empty() {
                let buffer = queue.take();
                assert!(queue.contents(&buffer)[0][..bytes.len()] == bytes);
                assert_eq!(buffer.field, field, "top and bottom are swapped");
                return buffer;
            }
        }
        panic!("no field has reached a buffer");
    }
}
