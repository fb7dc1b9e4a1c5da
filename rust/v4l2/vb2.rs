// SPDX-License-Identifier: GPL-2.0

//! A videobuf2 queue.
//!
//! A driver implements [`Operations`], and gives a [`Config`] to the builder of its
//! [`video`](crate::video) node. Each buffer reaches it as an owned [`Buffer`]:
//!
//! ```text
//!               .-> CpuBuffer -- end_access --.
//! buf_queue -> Buffer                          Buffer -> finish, fail or drop
//!               '-> DmaBuffer -- dma_done ----'
//! ```
//!
//! When a stream ends or fails to start, the queue has the driver stop its hardware, and only then
//! takes all buffers back. Those that the driver still has turn inert.
//!
//! C header: `include/media/videobuf2-v4l2.h`
//!
//! # Examples
//!
//! ```
//! use kernel::prelude::*;
//! use media::v4l2::vb2::Buffer;
//!
//! /// Sends a message in a buffer of a queue that has `MemOps::Vmalloc`.
//! fn send(buffer: Buffer, message: &[u8], sequence: u32) -> Result {
//!     let mut buffer = buffer.into_cpu();
//!     buffer.write(0, |mut memory| memory.write(0, message))?;
//!
//!     let mut buffer = buffer.end_access();
//!     buffer.set_payload(0, message.len().try_into()?)?;
//!     buffer.finish(sequence);
//!     Ok(())
//! }
//! ```

use kernel::{device::Device, prelude::*, sync::aref::ARef};
use pixel::MAX_PLANES;

mod buffer;
mod callbacks;
mod coherent;
mod cpu;
mod dma;
mod export;
mod import;
mod mapping;
mod mem_ops;
mod memory;
mod pages;
mod planes;
mod pool;
mod queue;
mod stand_in;
mod userptr;

pub use buffer::Buffer;
pub use cpu::CpuBuffer;
pub use dma::{DmaBuffer, Segments};
pub use planes::Offered;
pub use queue::Handle;
pub(crate) use queue::Queue;

/// The most buffers that a queue holds.
pub const MAX_BUFFERS: usize = 32;

/// The most bytes that the buffers of a queue have together, whoever allocates them.
///
/// Asking for more gives fewer buffers, and queueing more gives `ENOMEM`.
pub const MAX_MEMORY: u64 = 1 << 30;

/// The least size of each plane of a buffer, followed by zeroes.
pub type PlaneSizes = [u32; MAX_PLANES];

/// The kind of a queue's memory, named after the allocator that a driver in C would choose.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum MemOps {
    /// Memory for the CPU. See [`Buffer::into_cpu`].
    Vmalloc,
    /// One run of DMA addresses for each plane. See [`Buffer::into_dma`].
    DmaContig,
    /// Pages anywhere in memory. Only this kind offers `USERPTR`.
    DmaSg,
}

/// The choices that shape a queue.
#[must_use]
pub struct Config {
    mem_ops: MemOps,
    dev: Option<ARef<Device>>,
    min_buffers: u32,
    file_io_buffers: u32,
    imports: bool,
}

impl Config {
    /// Starts with a queue of two buffers or more, which are mapped for the parent of its node.
    pub fn new(mem_ops: MemOps) -> Self {
        Self {
            mem_ops,
            dev: None,
            min_buffers: 2,
            file_io_buffers: 0,
            imports: true,
        }
    }

    /// Has at least `count` buffers allocated, of [`MAX_BUFFERS`] at most.
    pub fn min_buffers(self, count: u32) -> Self {
        Self {
            min_buffers: count.min(MAX_BUFFERS as u32),
            ..self
        }
    }

    /// Like [`Config::min_buffers`], for the buffers behind `read()` and `write()` alone.
    pub fn file_io_buffers(self, count: u32) -> Self {
        Self {
            file_io_buffers: count.min(MAX_BUFFERS as u32),
            ..self
        }
    }

    /// Offers neither `DMABUF` nor `USERPTR`, for a device that cannot reach others' memory.
    pub fn without_imports(self) -> Self {
        Self {
            imports: false,
            ..self
        }
    }

    /// Has the buffers mapped for `dev`, such as the controller of a DMA channel.
    ///
    /// # Safety
    ///
    /// `dev` must stay bound for as long as the parent of the node is, as a device link ensures.
    pub unsafe fn dma_device(self, dev: ARef<Device>) -> Self {
        Self {
            dev: Some(dev),
            ..self
        }
    }
}

/// A `struct vb2_ops`. The node's mutex is held around every method, and each may sleep.
pub trait Operations: Send + Unpin + Sized + 'static {
    /// Returns the planes that a buffer needs in the present format.
    ///
    /// The queue checks `VIDIOC_CREATE_BUFS` against them. For capture it also checks each buffer
    /// that is queued, and makes them its payload.
    fn queue_setup(&self) -> PlaneSizes;

    /// Learns that the buffer at `index` has new memory. Its DMA addresses change at no other time.
    fn buf_init(&mut self, _index: usize) {}

    /// Checks a buffer that an application is queueing, and refuses it with an error.
    fn buf_prepare(&mut self, _buffer: &Offered<'_>) -> Result {
        Ok(())
    }

    /// Checks and claims what a stream needs. No buffer has been passed yet.
    ///
    /// If the node has a source, its media pipeline is started next.
    fn prepare_streaming(&mut self) -> Result {
        Ok(())
    }

    /// Takes a buffer. The first ones come before [`Operations::start_streaming`].
    ///
    /// After an error the application gets `EIO`, until it stops the stream. In a running output
    /// stream, the `VIDIOC_QBUF` or `write()` that has brought the buffer fails with that error.
    fn buf_queue(&mut self, buffer: Buffer) -> Result;

    /// Starts the hardware. `queue` lets a timer or a work item reach the driver.
    fn start_streaming(&mut self, queue: Handle<Self>) -> Result;

    /// Stops the hardware, and returns `Ok` only if that will touch no buffer again.
    ///
    /// The buffers may be freed next, so the queue keeps them until then, and after an error calls
    /// again. This follows every start, also a failed one, and also if the device is unbound.
    fn stop_streaming(&mut self) -> Result;

    /// Undoes a successful [`Operations::prepare_streaming`].
    fn unprepare_streaming(&mut self) {}
}
