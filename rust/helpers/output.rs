// SPDX-License-Identifier: GPL-2.0

//! An output node whose buffers are read by the CPU.
//!
//! Each buffer that the application has filled reaches the driver as an owned [`Frame`], and goes
//! back when that is dropped. A driver may keep the newest for as long as it shows it.
//!
//! The queue is single-planar, and takes MMAP, DMABUF and `write()`.

use kernel::{
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};
use media_base::{compat::ENODATA, memory::Shared};
use pixel::Layout;
use v4l2::{
    vb2::{self, Buffer, CpuBuffer, Handle, MemOps, Offered, PlaneSizes},
    video, Device,
};

/// The buffers behind `write()`.
pub const WRITE_BUFFERS: u32 = 6;

/// The streaming half of an output driver. The node's mutex is held around every method.
pub trait Consumer: Send + Unpin + 'static {
    /// Returns the layout of the present format, which frames must fill.
    fn layout(&self) -> &Layout;

    /// Begins a stream. Its frames follow, the first `queued` of them within the same call.
    fn start_streaming(&mut self, queued: usize) -> Result;

    /// Takes a filled buffer, or fails the call that has queued it.
    ///
    /// After an error the producer gets `EIO`, until it stops the stream. A driver that keeps a
    /// frame until the next one comes has to part with it in
    /// [`buffer_wanted`](video::FileOperations::buffer_wanted).
    fn queue_frame(&mut self, frame: Frame) -> Result;

    /// Ends the stream. Its frames can be read until this returns, and turn inert then.
    fn stop_streaming(&mut self);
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

/// Registers `node` with this helper's queue, and `driver` for its ioctls and its frames.
pub fn register<T: Consumer + video::FileOperations>(
    node: video::Builder<'_>,
    device: &Device,
    driver: T,
) -> Result {
    let config = vb2::Config::new(MemOps::Vmalloc).file_io_buffers(WRITE_BUFFERS);
    let queue = Output {
        driver,
        early: KVec::with_capacity(vb2::MAX_BUFFERS, GFP_KERNEL)?,
        sequence: None,
    };
    node.register_output(device, config, queue)
}

/// An output driver, and its queue.
struct Output<T> {
    driver: T,
    /// The buffers that come before `start_streaming`. A driver that refuses the stream sees none.
    early: KVec<Buffer>,
    /// Present throughout a stream.
    sequence: Option<Sequence>,
}

impl<T: Consumer + video::Operations> video::Node for Output<T> {
    type Driver = T;

    fn driver(&mut self) -> &mut T {
        &mut self.driver
    }
}

impl<T: Consumer> vb2::Operations for Output<T> {
    fn queue_setup(&self) -> PlaneSizes {
        self.driver.layout().plane_sizes()
    }

    fn buf_prepare(&mut self, buffer: &Offered<'_>) -> Result {
        let layout = self.driver.layout();
        let allowed = match layout.is_compressed() {
            true => 1..=layout.memory_bytes(0),
            false => layout.memory_bytes(0)..=u32::MAX,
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
}
