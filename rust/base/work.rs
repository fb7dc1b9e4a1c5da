// SPDX-License-Identifier: GPL-2.0

//! Delayed work that ends when it is dropped.
//!
//! The `kernel` crate cannot cancel a work item, and a stream has to be quiet by the time
//! `VIDIOC_STREAMOFF` returns.
//!
//! C header: `include/linux/workqueue.h`
//!
//! # Examples
//!
//! ```
//! use kernel::{device::Device, prelude::*, sync::{aref::ARef, static_lock_class}, time::Delta};
//! use media::work::DelayedWork;
//!
//! /// Logs a line now and once a second, until the result is dropped.
//! fn heartbeat(dev: ARef<Device>) -> Result<DelayedWork> {
//!     let work = DelayedWork::new(static_lock_class!(), move || {
//!         dev_info!(dev, "alive\n");
//!         Delta::from_secs(1)
//!     })?;
//!     work.kick();
//!     Ok(work)
//! }
//! ```

use crate::bindings;
use core::cell::UnsafeCell;
use kernel::{
    container_of,
    prelude::*,
    sync::{static_lock_class, LockClassKey},
    time::{msecs_to_jiffies, Delta},
    types::Opaque,
};

const ANY_CPU: c_int = bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int;

type Function = KBox<dyn FnMut() -> Option<Delta> + Send>;

/// Calls a function in process context, again and again, until it is dropped.
///
/// Each call returns how long to wait for the next, which is rounded up to whole jiffies. Calls
/// never overlap. Dropping the work waits for a running call.
pub struct DelayedWork(Pin<KBox<Inner>>);

impl DelayedWork {
    /// Makes the work. The first call comes with the first kick.
    ///
    /// `key` is the lock class of the calls.
    pub fn new(
        key: Pin<&'static LockClassKey>,
        mut function: impl FnMut() -> Delta + Send + 'static,
    ) -> Result<Self> {
        Inner::new(key, KBox::new(move || Some(function()), GFP_KERNEL)?).map(Self)
    }

    /// Like [`DelayedWork::new`], for a function that is called only after a kick.
    pub fn on_demand(
        key: Pin<&'static LockClassKey>,
        mut function: impl FnMut() + Send + 'static,
    ) -> Result<Self> {
        let function = move || {
            function();
            None
        };
        Inner::new(key, KBox::new(function, GFP_KERNEL)?).map(Self)
    }

    /// Cuts the wait short. This does not sleep.
    pub fn kick(&self) {
        let work = self.0.work.get();

        // SAFETY: The work item is initialised, and is disabled before its memory is freed.
        unsafe { bindings::mod_delayed_work_on(ANY_CPU, bindings::system_dfl_wq, work, 0) };
    }
}

impl Drop for DelayedWork {
    fn drop(&mut self) {
        // SAFETY: The work item is initialised. Once it is disabled, it cannot queue itself again.
        unsafe { bindings::disable_delayed_work_sync(self.0.work.get()) };
    }
}

/// # Invariants
///
/// `work` is initialised. Until it is disabled, only [`Inner::run`] touches `function`.
#[pin_data]
struct Inner {
    #[pin]
    work: Opaque<bindings::delayed_work>,
    function: UnsafeCell<Function>,
}

// SAFETY: A work item can be cancelled from any thread, and `function` is `Send`.
unsafe impl Send for Inner {}

// SAFETY: A shared reference gives access to queueing, not to `function`.
unsafe impl Sync for Inner {}

impl Inner {
    #[inline(never)] // Keeps the name of the lock classes at one address.
    fn new(key: Pin<&'static LockClassKey>, function: Function) -> Result<Pin<KBox<Self>>> {
        let (name, timer_key) = (c"media::work".as_char_ptr(), static_lock_class!());
        let this = pin_init!(Self {
            // SAFETY: The slot is writable and pinned; the name and the keys are static. These are
            // the two steps of `INIT_DELAYED_WORK`.
            work <- Opaque::ffi_init(|raw: *mut bindings::delayed_work| unsafe {
                let (work, timer) = (&raw mut (*raw).work, &raw mut (*raw).timer);
                bindings::init_work_with_key(work, Some(Self::run), false, name, key.as_ptr());
                bindings::timer_init_key(
                    timer,
                    Some(bindings::delayed_work_timer_fn),
                    bindings::TIMER_IRQSAFE,
                    name,
                    timer_key.as_ptr(),
                );
            }),
            function: UnsafeCell::new(function),
        });
        KBox::pin_init(this, GFP_KERNEL)
    }

    /// # Safety
    ///
    /// Only the work item of an [`Inner`] may call this.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: Dropping the work waits for this function. A work item never runs twice at once,
        // so the reference to `function` is the only one. Queueing leaves a kick as it is.
        unsafe {
            let work = container_of!(work, bindings::delayed_work, work);
            let this = &*container_of!(Opaque::cast_from(work), Self, work);
            if let Some(wait) = (*this.function.get())() {
                let millis = wait.as_micros_ceil().max(1).unsigned_abs().div_ceil(1000);
                let jiffies = msecs_to_jiffies(millis.try_into().unwrap_or(u32::MAX));
                bindings::queue_delayed_work_on(ANY_CPU, bindings::system_dfl_wq, work, jiffies);
            }
        }
    }
}
