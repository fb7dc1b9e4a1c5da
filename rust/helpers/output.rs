// SPDX-License-Identifier: GPL-2.0

//! An output node whose buffers are read by the CPU.
//!
//! Each buffer that the application has filled reaches the driver as an owned [`Frame`], and goes
//! back when that is dropped. A driver may keep the newest for as long as it shows it.
//!
//! The queue is single-planar, and takes MMAP, DMABUF and `write()`.

use crate::{ioctls::forward_ioctls, Formatted, Ioctls, MAX_MEMORY};
use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};
use media_base::{compat::ENODATA, memory::Shared};
use pixel::Model;
use v4l2::{
    ctrl,
    vb2::{self, Buffer, CpuBuffer, Handle, MemOps, Offered, PlaneSizes},
    video::{self, StateEvent},
    Device,
};

/// The buffers behind `write()`.
pub const WRITE_BUFFERS: u32 = 6;

/// The streaming half of an output driver. The node's mutex is held around every method.
pub trait Operations: Formatted {
    /// Begins a stream. Its frames follow, the first `queued` of them within the same call.
    fn start_streaming(&mut self, queued: usize) -> Result;

    /// Checks a `write()` of `len` bytes, and refuses it with an error.
    fn check_write(&mut self, _len: usize) -> Result {
        Ok(())
    }

    /// Takes a filled buffer, or fails the call that has queued it.
    ///
    /// After an error the producer gets `EIO`, until it stops the stream.
    fn queue_frame(&mut self, frame: Frame) -> Result;

    /// Learns that the application is waiting for a buffer, and that none has been given back.
    ///
    /// A driver that keeps a frame until the next one comes has to part with it now.
    fn buffer_wanted(&mut self);

    /// Ends the stream. Its frames can be read until this returns, and turn inert then.
    fn stop_streaming(&mut self);

    /// Learns that the file which had the buffers has been closed.
    fn producer_closed(&mut self);
}

/// A filled buffer that the driver owns. Dropping it gives it back, and may sleep.
pub struct Frame {
    /// Empty only while the frame is dropped.
    buffer: Option<CpuBuffer>,
    sequence: Sequence,
}

/// Numbers the buffers of a stream as they go back, which need not be in the order that they came.
type Sequence = Arc<Mutex<u32>>;

#[inline(never)] // Keeps the name of the lock class at one address.
fn new_sequence() -> Result<Sequence> {
    Arc::pin_init(
        new_mutex!(0, "media::helpers::output::Sequence"),
        GFP_KERNEL,
    )
}

impl Frame {
    /// Lends `read` the bytes that the application has said are used: see [`CpuBuffer`].
    pub fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        self.buffer.as_ref().ok_or(ENODATA)?.read(0, read)
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        if let Some(buffer) = self.buffer.take().map(CpuBuffer::end_access) {
            let mut sequence = self.sequence.lock();
            buffer.finish(*sequence);
            *sequence = sequence.wrapping_add(1);
        }
    }
}

/// The choices that shape an output node.
#[derive(Default)]
#[must_use]
pub struct Builder {
    number: Option<u8>,
    event: Option<Arc<StateEvent>>,
    controls: Option<ctrl::Handler>,
}

impl Builder {
    /// Starts with a node that has the lowest free number, and no events.
    pub fn new() -> Self {
        Self::default()
    }

    /// See [`video::Builder::number`].
    pub fn number(self, number: Option<u8>) -> Self {
        Self { number, ..self }
    }

    /// See [`video::Builder::event`].
    pub fn event(self, event: Arc<StateEvent>) -> Self {
        Self {
            event: Some(event),
            ..self
        }
    }

    /// See [`video::Builder::controls`].
    pub fn controls(self, controls: ctrl::Handler) -> Self {
        Self {
            controls: Some(controls),
            ..self
        }
    }

    /// Registers the node.
    ///
    /// When the parent of `device` is unbound, a running stream is stopped, writers wake with an
    /// error, and `driver` is dropped.
    pub fn register<T: Ioctls + Operations>(self, device: &Device, driver: T) -> Result {
        let queue = vb2::Config::new(MemOps::Vmalloc)
            .file_io_buffers(WRITE_BUFFERS)
            .max_memory(MAX_MEMORY);
        let output = Output {
            driver,
            early: KVec::with_capacity(vb2::MAX_BUFFERS, GFP_KERNEL)?,
            sequence: None,
        };
        let mut builder = video::Builder::new().number(self.number);
        if let Some(event) = self.event {
            builder = builder.event(event);
        }
        if let Some(controls) = self.controls {
            builder = builder.controls(controls);
        }
        builder.register_output(device, queue, output)
    }
}

/// The driver of the wrapper's node.
struct Output<T> {
    driver: T,
    /// The buffers that come before `start_streaming`. A driver that refuses the stream sees none.
    early: KVec<Buffer>,
    /// Present throughout a stream.
    sequence: Option<Sequence>,
}

forward_ioctls!(Output<T> where T: Operations);

impl<T: Operations> vb2::Operations for Output<T> {
    fn queue_setup(&self) -> PlaneSizes {
        self.driver.format().plane_sizes()
    }

    fn check_write(&mut self, len: usize) -> Result {
        self.driver.check_write(len)
    }

    fn buf_prepare(&mut self, buffer: &Offered<'_>) -> Result {
        let format = self.driver.format();
        let image = format.layout.memory_bytes(0);
        let allowed = match format.format.model() {
            Model::Compressed => 1..=image,
            _ => image..=u32::MAX,
        };
        allowed
            .contains(&buffer.payload(0)?)
            .then_some(())
            .ok_or(EINVAL)
    }

    fn buf_queue(&mut self, buffer: Buffer) -> Result {
        match self.sequence.clone() {
            Some(sequence) => self.driver.queue_frame(Frame {
                buffer: Some(buffer.into_cpu()),
                sequence,
            }),
            None => Ok(self.early.push_within_capacity(buffer)?),
        }
    }

    fn start_streaming(&mut self, _queue: Handle<Self>) -> Result {
        let sequence = new_sequence()?;
        self.driver.start_streaming(self.early.len())?;
        self.sequence = Some(sequence);
        while let Ok(buffer) = self.early.remove(0) {
            self.buf_queue(buffer)?;
        }
        Ok(())
    }

    fn stop_streaming(&mut self) -> Result {
        self.early.clear();
        if self.sequence.take().is_some() {
            self.driver.stop_streaming();
        }
        Ok(())
    }

    fn buffer_wanted(&mut self) {
        self.driver.buffer_wanted();
    }

    fn owner_closed(&mut self) {
        self.driver.producer_closed();
    }
}
