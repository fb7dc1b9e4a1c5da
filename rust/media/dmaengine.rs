// SPDX-License-Identifier: GPL-2.0

//! dmaengine, for transfers from a device to memory.
//!
//! A capture driver requests a [`Channel`] and gives it to a [`vb2`](crate::vb2) queue. A simulator
//! provides one with an [`Engine`].
//!
//! # Packing writers
//!
//! A plain channel stores bytes as they arrive. A packing one rearranges pixels, into planes for
//! example, and has to be told the pixel format. It gets the fourcc, as a `u32`, through the
//! `peripheral_config` of `struct dma_slave_config`.
//!
//! C header: `include/linux/dmaengine.h`
//!
//! # Examples
//!
//! An engine that fills the client's next frame with grey:
//!
//! ```
//! use media::dmaengine::{Cursor, Engine};
//!
//! fn send_grey(engine: &Engine) -> bool {
//!     engine.write_frame(|frame| {
//!         let (grey, mut cursor) = ([128; 64], Cursor::default());
//!         for _ in 0..frame.capacity() / grey.len() {
//!             frame.write(&mut cursor, grey.as_slice().into())?;
//!         }
//!         Ok(())
//!     })
//! }
//! ```

mod capabilities;
mod channel;
mod descriptor;
mod engine;
mod fifo;
mod frame;
mod provider;
mod requested;
mod ring;
mod transfer;

pub use capabilities::{Capabilities, Limits};
pub use channel::Channel;
pub(crate) use channel::Lease;
pub use engine::{Engine, Quirks};
pub use fifo::FifoProperties;
pub use frame::{Cursor, Frame};
pub(crate) use transfer::{outcome, Partial, Rows, Scatterlist, Transfer};
