// SPDX-License-Identifier: GPL-2.0

//! Waiting for a sensor, and for the sub-devices between it and a capture device.

use crate::Chain;
use kernel::prelude::*;
use v4l2::{notifier, Device};

/// What a capture driver does once its source is there.
pub trait Operations: Send + 'static {
    /// Registers the video nodes for a source that has just been bound.
    ///
    /// When any of its sub-devices goes, the nodes are stopped and unregistered. When it
    /// returns, this is called again.
    fn complete(&mut self, connection: &Connection<'_>) -> Result;
}

/// A bound source.
pub struct Connection<'a> {
    pub(crate) bound: &'a notifier::Connection<'a>,
    chain: &'a Chain,
}

impl Connection<'_> {
    /// Returns a handle to the sub-devices at the remote end.
    pub fn remote(&self) -> Chain {
        self.chain.clone()
    }
}

/// Like [`v4l2::notifier::register`], with a [`Chain`] that is stopped before it is unbound.
pub fn register(device: &Device, operations: impl Operations) -> Result {
    let chain = None;
    notifier::register(device, Notifier { operations, chain })
}

struct Notifier<T> {
    operations: T,
    chain: Option<Chain>,
}

impl<T: Operations> notifier::Operations for Notifier<T> {
    fn complete(&mut self, bound: &notifier::Connection<'_>) -> Result {
        let chain = self.chain.insert(Chain::new(bound.source())?);
        self.operations.complete(&Connection { bound, chain })
    }

    fn unbind(&mut self) {
        if let Some(chain) = self.chain.take() {
            chain.retire();
        }
    }
}
