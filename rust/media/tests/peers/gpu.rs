// SPDX-License-Identifier: GPL-2.0

//! `/dev/peer-gpu`: an exporter whose buffers may be in I/O memory, and move unless they are
//! pinned.
//!
//! Each open file is one buffer. `write()` and `read()` reach its first bytes.

use core::ptr;
use kernel::{
    error::from_err_ptr,
    fs::{File, Kiocb},
    iov::{IovIterDest, IovIterSource},
    miscdevice::{MiscDevice, MiscDeviceRegistration},
    prelude::*,
    sync::{new_mutex, Arc, ArcBorrow, Mutex},
};
use media_base::{
    bindings::{self, dma_buf, dma_buf_attachment, dma_data_direction},
    ffi,
};

/// Returns the descriptor of a DMA-BUF. The argument is the number of a [`Placement`].
const EXPORT: u32 = 0x7000;
/// Moves the buffer and frees its old memory, or gives `EBUSY` if it is pinned.
const EVICT: u32 = 0x7001;
/// Returns the number of attachments, pins and kernel mappings together.
const USERS: u32 = 0x7002;

const SIZE: usize = 1 << 17;

#[derive(Clone, Copy, PartialEq)]
enum Placement {
    System,
    /// In VRAM until it is pinned for an importer that cannot reach that.
    Migrating,
    /// In VRAM for good.
    Vram,
    /// Where the kernel has no address for it.
    Unmappable,
}

struct State {
    bytes: VVec<u8>,
    placement: Placement,
    pins: isize,
    others: isize,
}

#[pin_data]
pub(crate) struct Object {
    #[pin]
    state: Mutex<State>,
}

#[vtable]
impl MiscDevice for Object {
    type Ptr = Arc<Self>;

    fn open(_file: &File, _misc: &MiscDeviceRegistration<Self>) -> Result<Arc<Self>> {
        let state = State {
            bytes: VVec::from_elem(0, SIZE, GFP_KERNEL)?,
            placement: Placement::System,
            pins: 0,
            others: 0,
        };
        Arc::pin_init(pin_init!(Self { state <- new_mutex!(state) }), GFP_KERNEL)
    }

    // A page fault may take a reservation lock, so both copy without our mutex.
    fn read_iter(kiocb: Kiocb<'_, Arc<Self>>, iov: &mut IovIterDest<'_>) -> Result<usize> {
        let bytes = copy(&kiocb.file().state.lock().bytes)?;
        Ok(iov.copy_to_iter(&bytes))
    }

    fn write_iter(kiocb: Kiocb<'_, Arc<Self>>, iov: &mut IovIterSource<'_>) -> Result<usize> {
        let mut bytes = VVec::from_elem(0, SIZE, GFP_KERNEL)?;
        let length = iov.copy_from_iter(&mut bytes);
        kiocb.file().state.lock().bytes.copy_from_slice(&bytes);
        Ok(length)
    }

    fn ioctl(this: ArcBorrow<'_, Self>, _: &File, command: u32, argument: usize) -> Result<isize> {
        if command == EXPORT {
            let placements = [
                Placement::System,
                Placement::Migrating,
                Placement::Vram,
                Placement::Unmappable,
            ];
            this.state.lock().placement = *placements.get(argument).ok_or(EINVAL)?;
            return export(this.into());
        }
        let mut state = this.state.lock();
        match command {
            EVICT if state.pins > 0 => Err(EBUSY),
            EVICT => copy(&state.bytes)
                .map(|moved| state.bytes = moved)
                .map(|()| 0),
            USERS => Ok(state.pins + state.others),
            _ => Err(ENOTTY),
        }
    }
}

fn copy(bytes: &[u8]) -> Result<VVec<u8>> {
    let mut copy = VVec::new();
    copy.extend_from_slice(bytes, GFP_KERNEL)?;
    Ok(copy)
}

static OPERATIONS: bindings::dma_buf_ops = bindings::dma_buf_ops {
    attach: Some(attach),
    detach: Some(detach),
    pin: Some(pin),
    unpin: Some(unpin),
    map_dma_buf: Some(map),
    unmap_dma_buf: Some(unmap),
    vmap: Some(vmap),
    vunmap: Some(vunmap),
    mmap: Some(mmap),
    release: Some(release),
    // SAFETY: The structure has only pointers.
    ..unsafe { ffi::empty_table() }
};

fn export(object: Arc<Object>) -> Result<isize> {
    let info = bindings::dma_buf_export_info {
        exp_name: c"peer-gpu".as_char_ptr(),
        owner: &raw mut bindings::__this_module,
        ops: &OPERATIONS,
        size: SIZE,
        flags: bindings::O_RDWR as c_int,
        priv_: Arc::into_raw(object).cast_mut().cast(),
        ..Default::default()
    };

    // SAFETY: The operations expect such a `priv`. On failure, its count is given back.
    unsafe {
        let buffer = from_err_ptr(bindings::dma_buf_export(&info))
            .inspect_err(|_| drop(Arc::<Object>::from_raw(info.priv_.cast())))?;
        match bindings::dma_buf_fd(buffer, bindings::O_CLOEXEC as c_int) {
            fd @ 0.. => Ok(fd as isize),
            errno => {
                bindings::dma_buf_put(buffer);
                Err(Error::from_errno(errno))
            }
        }
    }
}

/// # Safety
///
/// `buffer` must come from [`export`], and live for the call.
unsafe fn change(buffer: *mut dma_buf, change: impl FnOnce(&mut State)) -> c_int {
    // SAFETY: Guaranteed by the caller.
    let object = unsafe { &*(*buffer).priv_.cast::<Object>() };
    change(&mut object.state.lock());
    0
}

/// Defines operations that only the DMA-BUF core may call, through [`OPERATIONS`].
macro_rules! operations {
    ($(fn $name:ident $parameters:tt $(-> $result:ty)? $body:block)*) => {$(
        /// # Safety
        ///
        /// Only the DMA-BUF core may call this, through [`OPERATIONS`].
        unsafe extern "C" fn $name $parameters $(-> $result)? {
            // SAFETY: The core passes a DMA-BUF of ours, or an attachment to one, and a `map` that
            // is ours to fill.
            unsafe { $body }
        }
    )*};
}

operations! {
    fn attach(buffer: *mut dma_buf, _attachment: *mut dma_buf_attachment) -> c_int {
        change(buffer, |state| state.others += 1)
    }

    fn detach(buffer: *mut dma_buf, _attachment: *mut dma_buf_attachment) {
        change(buffer, |state| state.others -= 1);
    }

    fn pin(attachment: *mut dma_buf_attachment) -> c_int {
        change((*attachment).dmabuf, |state| {
            state.pins += 1;
            if state.placement == Placement::Migrating && !(*attachment).peer2peer {
                state.placement = Placement::System;
            }
        })
    }

    fn unpin(attachment: *mut dma_buf_attachment) {
        change((*attachment).dmabuf, |state| state.pins -= 1);
    }

    fn vmap(buffer: *mut dma_buf, map: *mut bindings::iosys_map) -> c_int {
        let mut errno = 0;
        change(buffer, |state| {
            if state.placement == Placement::Unmappable {
                errno = ENOTSUPP.to_errno();
                return;
            }
            state.others += 1;
            (*map).__bindgen_anon_1.vaddr = state.bytes.as_mut_ptr().cast();
            (*map).is_iomem = state.placement != Placement::System;
        });
        errno
    }

    fn vunmap(buffer: *mut dma_buf, _map: *mut bindings::iosys_map) {
        change(buffer, |state| state.others -= 1);
    }

    fn release(buffer: *mut dma_buf) {
        drop(Arc::<Object>::from_raw((*buffer).priv_.cast()));
    }
}

/// No device can reach these buffers.
extern "C" fn map(_: *mut dma_buf_attachment, _: dma_data_direction) -> *mut bindings::sg_table {
    ptr::null_mut()
}

extern "C" fn unmap(_: *mut dma_buf_attachment, _: *mut bindings::sg_table, _: dma_data_direction) {
}

/// The mapping stays empty.
extern "C" fn mmap(_: *mut dma_buf, _: *mut bindings::vm_area_struct) -> c_int {
    0
}
