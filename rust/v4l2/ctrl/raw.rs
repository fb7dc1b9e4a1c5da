// SPDX-License-Identifier: GPL-2.0

//! The owner of a `struct v4l2_ctrl_handler`.

use crate::{bindings, lock};
use kernel::{error::to_result, prelude::*, sync::LockClassKey, types::Opaque};

/// # Invariants
///
/// The handler is initialised. It may have been emptied by [`RawHandler::clear`].
#[pin_data(PinnedDrop)]
#[repr(transparent)]
pub(crate) struct RawHandler {
    #[pin]
    raw: Opaque<bindings::v4l2_ctrl_handler>,
}

// SAFETY: A handler belongs to no thread.
unsafe impl Send for RawHandler {}

// SAFETY: The framework guards a handler with its lock.
unsafe impl Sync for RawHandler {}

impl RawHandler {
    /// Sizes the hash table.
    const EXPECTED_CONTROLS: c_uint = 16;

    /// Creates an empty handler. Handlers that inherit from each other need different `key`s.
    pub(crate) fn new(key: Pin<&'static LockClassKey>) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            raw <- Opaque::try_ffi_init(|raw: *mut bindings::v4l2_ctrl_handler| {
                // SAFETY: `raw` is writable and pinned; the key and the name are static. A failure
                // leaves nothing to free.
                to_result(unsafe {
                    raw.write_bytes(0, 1);
                    bindings::v4l2_ctrl_handler_init_class(
                        raw,
                        Self::EXPECTED_CONTROLS,
                        key.as_ptr(),
                        lock::name!(c"media::ctrl::Handler").as_char_ptr(),
                    )
                })
            }),
        })
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_ctrl_handler {
        self.raw.get()
    }

    /// Frees the handler's controls, and forgets inherited ones. Doing so twice is harmless.
    ///
    /// # Safety
    ///
    /// Nothing may use the handler or its controls from now on.
    pub(crate) unsafe fn clear(&self) {
        // SAFETY: The handler is initialised and unused.
        unsafe { bindings::v4l2_ctrl_handler_free(self.as_raw()) };
    }
}

#[pinned_drop]
impl PinnedDrop for RawHandler {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: Whoever shows a handler to the C core keeps it alive for as long as it is used.
        unsafe { self.clear() };
    }
}
