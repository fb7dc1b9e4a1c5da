// SPDX-License-Identifier: GPL-2.0

//! `/dev/peer-unlocked`: a capture driver that tries a format on a state which it has not locked,
//! as tegra-video does.

use kernel::{
    error::{from_err_ptr, to_result},
    fs::{File, LocalFile},
    miscdevice::{MiscDevice, MiscDeviceRegistration},
    prelude::*,
    sync::{
        atomic::{Acquire, Atomic, Release},
        static_lock_class, Arc,
    },
    time::{delay::fsleep, Delta},
};
use media_base::{bindings, work::DelayedWork};

/// Makes the call while another task has the lock, and returns 1 if the call did not wait for it.
///
/// The argument has to be the descriptor of a sub-device's node, and that has to stay bound.
const OVERTAKES: u32 = 0x7003;

/// For how long the other task keeps the lock.
const HOLD: Delta = Delta::from_millis(300);

/// The outcome of a call that has not returned.
const PENDING: i32 = 1;

pub(crate) struct Caller;

#[vtable]
impl MiscDevice for Caller {
    type Ptr = ();

    fn open(_file: &File, _misc: &MiscDeviceRegistration<Self>) -> Result {
        Ok(())
    }

    fn ioctl((): (), _file: &File, command: u32, argument: usize) -> Result<isize> {
        if command != OVERTAKES {
            return Err(ENOTTY);
        }
        let node = LocalFile::fget(argument.try_into()?)?;

        // SAFETY: The test passes a sub-device's node, whose driver data is the sub-device, and
        // keeps that bound. The state is freed after its last use.
        unsafe {
            let vdev = bindings::video_devdata(node.as_ptr());
            let sd = bindings::dev_get_drvdata(&raw mut (*vdev).dev).cast();
            let (name, key) = (c"peer".as_char_ptr(), static_lock_class!().as_ptr());
            let state = from_err_ptr(bindings::__v4l2_subdev_state_alloc(sd, name, key))?;
            let result = race(State(state));
            bindings::__v4l2_subdev_state_free(state);
            result.map(isize::from)
        }
    }
}

/// # Invariants
///
/// The state and its sub-device are alive.
#[derive(Clone, Copy)]
struct State(*mut bindings::v4l2_subdev_state);

// SAFETY: A state belongs to no thread.
unsafe impl Send for State {}

impl State {
    fn try_format(self) -> c_int {
        let mut format = bindings::v4l2_subdev_format::default();

        // SAFETY: By the type invariant. Leaving the state unlocked is what is being tested.
        unsafe { bindings::subdev_set_fmt((*self.0).sd, self.0, &mut format) }
    }
}

fn race(state: State) -> Result<bool> {
    let outcome = Arc::new(Atomic::new(PENDING), GFP_KERNEL)?;
    let shared = outcome.clone();
    let call = move || shared.store(state.try_format(), Release);
    let work = DelayedWork::on_demand(static_lock_class!(), call)?;

    // SAFETY: A state has a lock for as long as it lives.
    let has_overtaken = unsafe {
        bindings::mutex_lock((*state.0).lock);
        work.kick();
        fsleep(HOLD);
        let has_returned = outcome.load(Acquire) != PENDING;
        bindings::mutex_unlock((*state.0).lock);
        has_returned
    };
    while outcome.load(Acquire) == PENDING {
        fsleep(Delta::from_millis(10));
    }
    to_result(outcome.load(Acquire)).map(|()| has_overtaken)
}
