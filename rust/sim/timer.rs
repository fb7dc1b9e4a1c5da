// SPDX-License-Identifier: GPL-2.0

//! Work that may sleep, on the clock of a high-resolution timer.
//!
//! Delayed work counts in jiffies, which is too coarse for the frames of a sensor.
//!
//! # Examples
//!
//! ```
//! use kernel::{device::Device, prelude::*, sync::{aref::ARef, static_lock_class}, time::Delta};
//! use media::sim::timer::FrameTimer;
//!
//! /// Counts the seconds in the log, until the result is dropped.
//! fn clock(dev: ARef<Device>) -> Result<FrameTimer> {
//!     let mut seconds = 0_u64;
//!     let timer = FrameTimer::new(static_lock_class!(), move || {
//!         dev_info!(dev, "{seconds}\n");
//!         seconds += 1;
//!         Delta::from_secs(1)
//!     })?;
//!     timer.kick();
//!     Ok(timer)
//! }
//! ```

use crate::{bindings, lock};
use core::cell::UnsafeCell;
use kernel::{
    container_of,
    prelude::*,
    sync::{Arc, LockClassKey},
    time::Delta,
    types::Opaque,
};
use media_base::compat::internal::HRTIMER_NORESTART;

type Tick = KBox<dyn FnMut() -> Delta + Send>;

/// Calls a function in process context, again and again, until it is dropped.
///
/// Each call returns how long to wait for the next. Calls never overlap: all the kicks that come
/// during one call lead to a single further call.
pub struct FrameTimer(Waker);

impl FrameTimer {
    /// Shorter waits are raised to this, so that the timer cannot swamp a CPU.
    pub const MIN_WAIT: Delta = Delta::from_micros(100);

    /// Longer waits are lowered to this.
    pub const MAX_WAIT: Delta = Delta::from_secs(3600);

    /// Makes a timer. The first call comes with the first kick.
    ///
    /// `key` is the lock class of the calls, which dropping the timer waits for.
    pub fn new(
        key: Pin<&'static LockClassKey>,
        tick: impl FnMut() -> Delta + Send + 'static,
    ) -> Result<Self> {
        let tick: Tick = KBox::new(tick, GFP_KERNEL)?;
        let inner = try_pin_init!(Inner {
            // SAFETY: The slot is writable and pinned.
            timer <- Opaque::ffi_init(|timer| unsafe {
                bindings::hrtimer_setup(
                    timer,
                    Some(Inner::expire),
                    bindings::CLOCK_MONOTONIC as bindings::clockid_t,
                    bindings::hrtimer_mode_HRTIMER_MODE_REL,
                )
            }),
            // SAFETY: The slot is writable and pinned; the name and the key are static.
            work <- Opaque::ffi_init(|work| unsafe {
                let name = lock::name!(c"media::sim::timer::FrameTimer").as_char_ptr();
                bindings::init_work_with_key(work, Some(Inner::run), false, name, key.as_ptr())
            }),
            tick: UnsafeCell::new(Some(tick)),
        });
        Ok(Self(Waker(Arc::pin_init(inner, GFP_KERNEL)?)))
    }

    /// Cuts the wait short. This does not sleep.
    pub fn kick(&self) {
        self.0.kick();
    }

    /// Returns a handle through which others can kick.
    pub fn waker(&self) -> Waker {
        self.0.clone()
    }
}

impl Drop for FrameTimer {
    fn drop(&mut self) {
        let inner = &self.0 .0;

        // SAFETY: Both are initialised. The work goes first, because it starts the timer, and once
        // it is disabled nothing can queue it. So nothing else refers to `tick`.
        unsafe {
            bindings::disable_work_sync(inner.work.get());
            bindings::hrtimer_cancel(inner.timer.get());
            *inner.tick.get() = None;
        }
    }
}

/// Kicks a [`FrameTimer`]. It does nothing once that has been dropped.
#[derive(Clone)]
pub struct Waker(Arc<Inner>);

impl Waker {
    /// See [`FrameTimer::kick`].
    pub fn kick(&self) {
        self.0.queue();
    }
}

/// # Invariants
///
/// `timer` and `work` are initialised. The [`FrameTimer`] holds a count until both have been
/// stopped for good, and until then only [`Inner::run`] touches `tick`.
#[pin_data]
struct Inner {
    #[pin]
    timer: Opaque<bindings::hrtimer>,
    #[pin]
    work: Opaque<bindings::work_struct>,
    tick: UnsafeCell<Option<Tick>>,
}

// SAFETY: Timers and work items can be cancelled from any thread, and `tick` is `Send`.
unsafe impl Send for Inner {}

// SAFETY: A shared reference gives access to queueing, not to `tick`.
unsafe impl Sync for Inner {}

impl Inner {
    fn queue(&self) {
        // SAFETY: The work item is initialised, and is disabled before its memory is freed.
        unsafe {
            bindings::queue_work_on(
                bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int,
                bindings::system_dfl_wq,
                self.work.get(),
            )
        };
    }

    /// # Safety
    ///
    /// Only the timer of an [`Inner`] may call this.
    unsafe extern "C" fn expire(timer: *mut bindings::hrtimer) -> bindings::hrtimer_restart {
        // SAFETY: Dropping a `FrameTimer` waits for this callback.
        unsafe { &*container_of!(Opaque::cast_from(timer), Self, timer) }.queue();
        HRTIMER_NORESTART
    }

    /// # Safety
    ///
    /// Only the work item of an [`Inner`] may call this.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: Dropping a `FrameTimer` waits for this function, and cancels the hrtimer next. A
        // work item never runs twice at once, so the reference to `tick` is the only one.
        unsafe {
            let this = &*container_of!(Opaque::cast_from(work), Self, work);
            if let Some(tick) = &mut *this.tick.get() {
                bindings::hrtimer_start_range_ns(
                    this.timer.get(),
                    tick()
                        .clamp(FrameTimer::MIN_WAIT, FrameTimer::MAX_WAIT)
                        .as_nanos(),
                    0,
                    bindings::hrtimer_mode_HRTIMER_MODE_REL,
                );
            }
        }
    }
}
