// SPDX-License-Identifier: GPL-2.0

//! The controls of a video node's own driver.

use super::{Control, ControlSet, Controls, Id, RawHandler};
use crate::{bindings, ffi, lock};
use kernel::{
    container_of,
    device::Device,
    prelude::*,
    sync::{static_lock_class, Arc, Mutex},
};
use media_base::compat::EDEADLK;

/// A `struct v4l2_ctrl_ops`. The handler's lock is held around every method.
///
/// `()` serves a driver that only reads its controls when it needs them.
pub trait Operations: Send + 'static {
    /// Puts the new value of `id`, or of its cluster, into effect. After an error the old one
    /// stands.
    fn s_ctrl(&mut self, _id: Id, _controls: &mut Controls<'_>) -> Result {
        Ok(())
    }

    /// Returns the present value of a volatile control.
    fn g_volatile_ctrl(&mut self, _id: Id) -> Result<i64> {
        Err(EINVAL)
    }
}

impl Operations for () {}

/// A set of controls, which [`Builder::controls`](crate::video::Builder::controls) gives to a node.
///
/// No application reaches them once the node has been unregistered. Their [`Operations`] are
/// dropped with the last clone of this, and the node keeps one until its last file is closed.
#[derive(Clone)]
pub struct Handler(Arc<Inner>);

impl Handler {
    /// Makes the controls of `table`. An ID that comes twice is `EEXIST`, and `dev` logs it.
    pub fn new(dev: &Device, table: &[Control], operations: impl Operations) -> Result<Self> {
        Inner::new(dev, table, KBox::new(operations, GFP_KERNEL)?).map(Self)
    }

    /// Locks the controls, and lends them to `f`. The [`Operations`] must not call this.
    pub fn with<R>(&self, f: impl FnOnce(&mut Controls<'_>) -> Result<R>) -> Result<R> {
        let _guard = self.0.driver.lock();

        // SAFETY: The lock is held, and the guard is not used while the call lasts.
        unsafe {
            ffi::with_taken(&self.0.driver, |driver| f(&mut driver.set.access(None)))
                .ok_or(EDEADLK)?
        }
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_ctrl_handler {
        self.0.raw.as_raw()
    }
}

struct Driver {
    operations: KBox<dyn Operations>,
    set: ControlSet,
}

/// # Invariants
///
/// The mutex of `driver` is the lock of `raw`.
#[pin_data]
struct Inner {
    // Freeing the handler takes the mutex of `driver`, so it is declared, and dropped, first.
    #[pin]
    raw: RawHandler,
    /// Empty while the driver has its controls. What it sets itself is thus not called back.
    #[pin]
    driver: Mutex<Option<Driver>>,
}

impl Inner {
    const OPERATIONS: bindings::v4l2_ctrl_ops = bindings::v4l2_ctrl_ops {
        g_volatile_ctrl: Some(Self::g_volatile_ctrl),
        try_ctrl: None,
        s_ctrl: Some(Self::s_ctrl),
    };

    fn new(dev: &Device, table: &[Control], operations: KBox<dyn Operations>) -> Result<Arc<Self>> {
        let this = try_pin_init!(Self {
            raw <- RawHandler::new(static_lock_class!()),
            driver <- lock::new!(Mutex, None, c"media::ctrl::Handler::driver"),
        });
        let this: Arc<Self> = Arc::pin_init(this, GFP_KERNEL)?;

        // SAFETY: The handler is pinned and not yet shared. The set is dropped after it.
        let set = unsafe {
            (*this.raw.as_raw()).lock = ffi::raw_mutex(&this.driver);
            ControlSet::new(dev, &this.raw, &Self::OPERATIONS, table)
        }?;
        *this.driver.lock() = Some(Driver { operations, set });
        Ok(this)
    }

    /// # Safety
    ///
    /// Only the framework's call of one of [`Inner::OPERATIONS`] may call this, with its argument.
    unsafe fn call(
        control: *mut bindings::v4l2_ctrl,
        f: impl FnOnce(&mut Driver) -> Result,
    ) -> c_int {
        // SAFETY: `RawHandler` is a transparent wrapper, and the framework holds its lock.
        unsafe {
            let this = &*container_of!((*control).handler.cast::<RawHandler>(), Self, raw);
            ffi::with_taken(&this.driver, f).map_or(0, ffi::to_errno)
        }
    }

    /// # Safety
    ///
    /// Only the control framework may call this, through [`Inner::OPERATIONS`].
    unsafe extern "C" fn s_ctrl(control: *mut bindings::v4l2_ctrl) -> c_int {
        // SAFETY: Guaranteed by the caller, who holds the handler's lock.
        unsafe {
            let id = Id((*control).id);
            Self::call(control, |Driver { operations, set }| {
                operations.s_ctrl(id, &mut set.access(Some(id)))
            })
        }
    }

    /// # Safety
    ///
    /// Only the control framework may call this, through [`Inner::OPERATIONS`].
    unsafe extern "C" fn g_volatile_ctrl(control: *mut bindings::v4l2_ctrl) -> c_int {
        // SAFETY: Guaranteed by the caller.
        unsafe {
            Self::call(control, |driver| {
                ControlSet::refresh(control, |id| driver.operations.g_volatile_ctrl(id))
            })
        }
    }
}
