// SPDX-License-Identifier: GPL-2.0

//! The node of a media device, `/dev/mediaN`.
//!
//! The C core runs an ioctl with no reference to the media device, and does not wait for it at
//! unregistration. It also copies to user memory under the graph's mutex, which unbinding needs. So
//! we give the node a reference and a lock, and keep page faults out of its ioctls. Those also
//! wait while a sub-device's driver is probed, which lists its links before it has filled them in.

use crate::{bindings, lock, uaccess, Revision};
use core::mem::offset_of;
use kernel::{
    container_of,
    error::to_result,
    ioctl::{_IOC_NR, _IOC_SIZE},
    prelude::*,
    sync::{
        atomic::{atomic_store, Atomic, Relaxed, Release},
        new_condvar, CondVar, Mutex,
    },
    types::Opaque,
    uaccess::{UserPtr, UserSlice},
};

/// How much of each array of `MEDIA_IOC_ENUM_LINKS` is faulted in. That ioctl states no length.
const LINKS_BYTES: usize = 256 * size_of::<bindings::media_link_desc>();

/// How many elements of each array of `MEDIA_IOC_G_TOPOLOGY` are faulted in, at most.
const MAX_OBJECTS: u32 = 4096;

type Ioctl = unsafe extern "C" fn(*mut bindings::file, c_uint, c_ulong) -> c_long;

/// What a V4L2 device adds to the node of its media device.
///
/// # Invariants
///
/// Both tables and `owner` are zeroed until [`MediaDevnode::register`] has succeeded, and
/// constant after it. The node then holds a count of `owner`, which contains this.
#[pin_data]
pub(crate) struct MediaDevnode {
    /// How many probes are under way. Held around each ioctl, and around unregistration.
    #[pin]
    lock: Mutex<usize>,
    #[pin]
    probed: CondVar,
    /// The core's file operations.
    #[pin]
    original: Opaque<bindings::media_file_operations>,
    /// The same, but with our ioctls.
    #[pin]
    filtered: Opaque<bindings::media_file_operations>,
    owner: Atomic<*mut bindings::v4l2_device>,
    revision: Revision,
}

impl MediaDevnode {
    pub(super) fn new(revision: Revision) -> impl PinInit<Self> {
        pin_init!(Self {
            lock <- lock::new!(Mutex, 0, c"media::v4l2::MediaDevnode"),
            probed <- new_condvar!(),
            original: Opaque::zeroed(),
            filtered: Opaque::zeroed(),
            owner: Atomic::new(core::ptr::null_mut()),
            revision,
        })
    }

    /// Waits for the running ioctl, and holds back the next until [`MediaDevnode::probe_ends`].
    pub(crate) fn probe_begins(&self) {
        *self.lock.lock() += 1;
    }

    pub(crate) fn probe_ends(&self) {
        *self.lock.lock() -= 1;
        self.probed.notify_all();
    }

    /// Creates the node, unless it exists.
    ///
    /// # Safety
    ///
    /// `owner` must contain `self`, have a media device and a bound parent. Calls must not overlap.
    pub(crate) unsafe fn register(&self, owner: *mut bindings::v4l2_device) -> Result {
        let (original, filtered) = (self.original.get(), self.filtered.get());

        // SAFETY: Only this function and unbinding write `devnode`, and a bound device has a
        // driver. The tables are filled before `filtered` is published. The node cannot be released
        // before it is unregistered.
        unsafe {
            let media = (*owner).mdev;
            if !(*media).devnode.is_null() {
                return Ok(());
            }
            let module = (*(*(*media).dev).driver).owner;
            to_result(bindings::__media_device_register(media, module))?;
            let devnode = (*media).devnode;

            // INVARIANT: `release` gives this count back.
            bindings::v4l2_device_get(owner);
            self.owner.store(owner, Relaxed);
            (*devnode).release = Some(Self::release);

            original.copy_from((*devnode).fops, 1);
            filtered.copy_from(original, 1);
            (*filtered).ioctl = Some(Self::ioctl);
            (*filtered).compat_ioctl = Some(Self::compat_ioctl);
            atomic_store((&raw mut (*devnode).fops).cast(), filtered, Release);
        }
        Ok(())
    }

    /// Waits for the running ioctl, and unregisters `media` if it has a node.
    ///
    /// # Safety
    ///
    /// `media` must be the initialised media device of the V4L2 device that contains `self`.
    pub(super) unsafe fn unregister(&self, media: *mut bindings::media_device) {
        let _guard = self.lock.lock();

        // SAFETY: Guaranteed by the caller.
        unsafe { bindings::media_device_unregister(media) };
    }

    /// # Safety
    ///
    /// `devnode` must have been through [`MediaDevnode::register`], and live for `'a`.
    unsafe fn from_devnode<'a>(devnode: *mut bindings::media_devnode) -> &'a Self {
        // SAFETY: Its operations are our `filtered`, and it keeps us alive.
        unsafe { &*container_of!(Opaque::cast_from((*devnode).fops), Self, filtered) }
    }

    /// Runs the one of the core's ioctl operations that `choose` picks.
    ///
    /// # Safety
    ///
    /// The arguments must be those of that operation, on a node that has our `filtered`.
    unsafe fn pass(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
        choose: fn(&bindings::media_file_operations) -> Option<Ioctl>,
    ) -> c_long {
        // SAFETY: An open file keeps its node alive, and `original` was filled before `filtered`.
        let (devnode, this, ioctl) = unsafe {
            let devnode = (*file).private_data.cast();
            let this = Self::from_devnode(devnode);
            (devnode, this, choose(&*this.original.get()))
        };
        let call = || {
            let mut probes = this.lock.lock();
            while *probes > 0 {
                if this.probed.wait_interruptible(&mut probes) {
                    return Err(ERESTARTSYS);
                }
            }

            // SAFETY: While we have the lock, a registered node keeps its media device.
            unsafe {
                if bindings::media_devnode_is_registered(devnode) == 0 {
                    return Err(EIO);
                }
                to_result(ioctl.ok_or(ENOTTY)?(file, command, argument) as c_int).map(|()| 0)
            }
        };

        // An answer that was copied only in part would change the question of the next attempt.
        let argument = UserPtr::from_addr(argument);
        let fault_in_argument = || uaccess::fault_in_writeable(argument, _IOC_SIZE(command));
        fault_in_argument();

        let result = uaccess::without_faults(call, || {
            fault_in_argument();
            // If the argument cannot be read, the next attempt says so.
            let _ = fault_in_arrays(command, argument);
        });
        this.revision.advance();
        crate::ffi::to_errno(result.map(drop)) as c_long
    }

    /// # Safety
    ///
    /// Only the media core may call this, through [`MediaDevnode::filtered`].
    unsafe extern "C" fn ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: The call is passed on as it came.
        unsafe { Self::pass(file, command, argument, |core| core.ioctl) }
    }

    /// # Safety
    ///
    /// Only the media core may call this, through [`MediaDevnode::filtered`].
    unsafe extern "C" fn compat_ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: The call is passed on as it came.
        unsafe { Self::pass(file, command, argument, |core| core.compat_ioctl) }
    }

    /// # Safety
    ///
    /// `devnode` must have been through [`MediaDevnode::register`], and have no users left.
    unsafe extern "C" fn release(devnode: *mut bindings::media_devnode) {
        // SAFETY: `register` left a count for us, and nothing is used after it has gone.
        unsafe {
            let owner = Self::from_devnode(devnode).owner.load(Relaxed);
            bindings::v4l2_device_put(owner);
        }
    }
}

/// Faults in the arrays that the argument of an ioctl points to.
fn fault_in_arrays(command: c_uint, argument: UserPtr) -> Result {
    use bindings::{media_links_enum, media_v2_topology};

    let field = |offset| UserSlice::new(argument.wrapping_byte_add(offset), 8).reader();
    let fault_in = |address, bytes| uaccess::fault_in_writeable(UserPtr::from_addr(address), bytes);

    macro_rules! objects {
        ($pointer:ident, $count:ident, $element:ident) => {
            let count: u32 = field(offset_of!(media_v2_topology, $count)).read()?;
            fault_in(
                field(offset_of!(media_v2_topology, $pointer)).read()?,
                count.min(MAX_OBJECTS) as usize * size_of::<bindings::$element>(),
            );
        };
    }

    if command == bindings::IOC_G_TOPOLOGY {
        objects!(ptr_entities, num_entities, media_v2_entity);
        objects!(ptr_interfaces, num_interfaces, media_v2_interface);
        objects!(ptr_pads, num_pads, media_v2_pad);
        objects!(ptr_links, num_links, media_v2_link);
    } else if command == bindings::IOC_ENUM_LINKS {
        for offset in [
            offset_of!(media_links_enum, pads),
            offset_of!(media_links_enum, links),
        ] {
            fault_in(field(offset).read()?, LINKS_BYTES);
        }
    } else if _IOC_NR(command) == _IOC_NR(bindings::IOC_ENUM_LINKS) {
        // For a 32-bit program, the two pointers are the second and third words.
        for offset in [4, 8] {
            fault_in(field(offset).read::<u32>()? as usize, LINKS_BYTES);
        }
    }
    Ok(())
}
