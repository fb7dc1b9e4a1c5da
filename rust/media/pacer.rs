// SPDX-License-Identifier: GPL-2.0

//! Periodic work that may sleep, on the clock of a high-resolution timer.
//!
//! The `kernel` crate has timers and work items, but cannot cancel the latter, and a stream has to
//! be quiet by the time `VIDIOC_STREAMOFF` returns.

use crate::bindings;
use core::cell::UnsafeCell;
use kernel::{
    container_of,
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        LockClassKey,
    },
    time::Delta,
    types::Opaque,
};

/// Calls a function once a period, in process context, until it is dropped.
///
/// The clock does not drift. Calls never overlap: all the ticks that pass during one call lead to
/// a single further call.
pub struct Pacer(Pin<KBox<Inner>>);

impl Pacer {
    /// Shorter periods are raised to this, so that the timer cannot swamp a CPU.
    pub const MIN_PERIOD: Delta = Delta::from_micros(100);

    /// Longer periods are lowered to this.
    pub const MAX_PERIOD: Delta = Delta::from_secs(3600);

    /// Starts the clock. The first call comes after one period.
    ///
    /// `key` is the lock class of the calls, which dropping the pacer waits for.
    pub fn start(
        period: Delta,
        key: Pin<&'static LockClassKey>,
        tick: impl FnMut() + Send + 'static,
    ) -> Result<Self> {
        let tick: KBox<dyn FnMut() + Send> = KBox::new(tick, GFP_KERNEL)?;
        let inner = KBox::pin_init(
            try_pin_init!(Inner {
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
                    let name = c"media::pacer::Pacer".as_char_ptr();
                    bindings::init_work_with_key(work, Some(Inner::run), false, name, key.as_ptr())
                }),
                period_ns: Atomic::new(i64::MAX),
                tick: UnsafeCell::new(tick),
            }),
            GFP_KERNEL,
        )?;

        let mut this = Self(inner);
        this.set_period(period);
        Ok(this)
    }

    /// Adds a tick now, without moving the clock. This does not sleep.
    pub fn kick(&self) {
        self.0.queue();
    }

    /// Changes the period. A shorter one counts from now, and a longer one from the next tick.
    pub fn set_period(&mut self, period: Delta) {
        let period = period.clamp(Self::MIN_PERIOD, Self::MAX_PERIOD).as_nanos();
        if period >= self.0.period_ns.xchg(period, Relaxed) {
            return;
        }

        // SAFETY: The timer is set up, and is cancelled before its memory is freed. Its callback
        // is not running when it is started.
        unsafe {
            let timer = self.0.timer.get();
            bindings::hrtimer_cancel(timer);
            bindings::hrtimer_start_range_ns(
                timer,
                period,
                0,
                bindings::hrtimer_mode_HRTIMER_MODE_REL,
            );
        }
    }
}

/// # Invariants
///
/// `timer` and `work` are initialised, and only [`Inner::run`] touches `tick`.
#[pin_data(PinnedDrop)]
struct Inner {
    #[pin]
    timer: Opaque<bindings::hrtimer>,
    #[pin]
    work: Opaque<bindings::work_struct>,
    period_ns: Atomic<i64>,
    tick: UnsafeCell<KBox<dyn FnMut() + Send>>,
}

// SAFETY: Timers and work items can be cancelled from any thread, and `tick` is `Send`.
unsafe impl Send for Inner {}

// SAFETY: A shared reference gives access to the atomic and to queueing, not to `tick`.
unsafe impl Sync for Inner {}

impl Inner {
    fn queue(&self) {
        // SAFETY: The work item is initialised, and is cancelled before its memory is freed.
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
        // SAFETY: `drop` waits for this callback, and cancels the work after it. A timer may be
        // moved forward from its own callback.
        unsafe {
            let this = &*container_of!(Opaque::cast_from(timer), Self, timer);
            this.queue();
            bindings::hrtimer_forward(timer, bindings::ktime_get(), this.period_ns.load(Relaxed));
        }
        bindings::hrtimer_restart::HRTIMER_RESTART
    }

    /// # Safety
    ///
    /// Only the work item of an [`Inner`] may call this.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: `drop` waits for this function. A work item never runs twice at once, so the
        // reference to `tick` is the only one.
        let tick = unsafe {
            let this = &*container_of!(Opaque::cast_from(work), Self, work);
            &mut *this.tick.get()
        };
        tick();
    }
}

#[pinned_drop]
impl PinnedDrop for Inner {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: Both are initialised. The timer goes first, because it queues the work.
        unsafe {
            bindings::hrtimer_cancel(self.timer.get());
            bindings::cancel_work_sync(self.work.get());
        }
    }
}
