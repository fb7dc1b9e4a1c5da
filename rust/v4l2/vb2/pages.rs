// SPDX-License-Identifier: GPL-2.0

//! The pages of an `MMAP` plane, which applications can map and keep for as long as they like.
//!
//! They refer to no bound device. They are charged to the caller's memory cgroup, which the memory
//! of videobuf2-vmalloc is not.

use super::{mapping::Mapping, stand_in};
use crate::{bindings, ffi, memory::GFP_FOR_USER};
use core::{
    mem::ManuallyDrop,
    ops::Deref,
    ptr::{self, NonNull},
};
use kernel::{
    device::Device,
    error::to_result,
    page::PAGE_SIZE,
    prelude::*,
    sync::{aref::ARef, atomic::Relaxed, Refcount},
};
use media_base::compat::internal::DMA_BIDIRECTIONAL;

/// A list of pages.
///
/// # Invariants
///
/// Each page is counted by itself, and the list owns one count of it.
pub(super) struct PageList(KVVec<*mut bindings::page>);

impl PageList {
    fn with_room_for(size: usize) -> Result<Self> {
        Ok(Self(KVVec::with_capacity(size / PAGE_SIZE, GFP_FOR_USER)?))
    }

    /// Allocates `size` bytes of zeroes, a multiple of the page size, in long runs if it can.
    pub(super) fn allocate(size: usize, flags: bindings::gfp_t) -> Result<Self> {
        let mut this = Self::with_room_for(size)?;
        let mut order = bindings::MAX_PAGE_ORDER;

        while let Some(most) = (size / PAGE_SIZE - this.0.len()).checked_ilog2() {
            order = order.min(most);
            let effort = match order {
                0 => 0,
                _ => bindings::ALLOCATE_IF_EASY,
            };

            // SAFETY: We may sleep. The run is new and not compound, so it can be split.
            unsafe {
                let first = bindings::alloc_pages(flags | effort | bindings::__GFP_ZERO, order);
                if first.is_null() {
                    order = order.checked_sub(1).ok_or(ENOMEM)?;
                    continue;
                }
                bindings::split_page(first, order);

                // INVARIANT: Splitting has given each page a count.
                for index in 0..1 << order {
                    this.0.push_within_capacity(first.add(index))?;
                }
            }
        }
        Ok(this)
    }

    /// Takes a count of each page in the first `size` bytes of `table`.
    ///
    /// # Safety
    ///
    /// `table` must list `size` bytes in whole pages, each of which is counted by itself.
    pub(super) unsafe fn share(table: &bindings::sg_table, size: usize) -> Result<Self> {
        let mut this = Self::with_room_for(size)?;
        let mut entry = table.sgl;
        for _ in 0..table.orig_nents {
            // SAFETY: The table has that many entries, and the pages of each are adjacent.
            unsafe {
                let left = size / PAGE_SIZE - this.0.len();
                for index in 0..left.min((*entry).length as usize / PAGE_SIZE) {
                    let page = bindings::sg_page(entry).add(index);
                    this.0.push_within_capacity(page)?;

                    // INVARIANT: This is the list's count.
                    bindings::get_page(page);
                }
                entry = bindings::sg_next(entry);
            }
        }
        Ok(this)
    }
}

impl Deref for PageList {
    type Target = [*mut bindings::page];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Drop for PageList {
    fn drop(&mut self) {
        for &page in &self.0 {
            // SAFETY: By the type invariant.
            unsafe { bindings::__free_pages(page, 0) };
        }
    }
}

/// # Invariants
///
/// `address` is `NULL`, or comes from [`Pages::vmap`]. `users` counts the [`Pages`] and the
/// applications' mappings.
struct Inner {
    /// See [`Pages::cache`]. It is declared, and dropped, before its pages and its stand-in.
    cache: Option<(Mapping, ARef<Device>)>,
    list: PageList,
    address: *mut c_void,
    users: Refcount,
    handler: bindings::vb2_vmarea_handler,
}

impl Drop for Inner {
    fn drop(&mut self) {
        // SAFETY: By the type invariant. The function accepts `NULL`.
        unsafe { bindings::vunmap(self.address) };
    }
}

/// A reference to the pages of a plane.
///
/// # Invariants
///
/// It owns one of the `users` of a boxed [`Inner`].
pub(super) struct Pages(NonNull<Inner>);

impl Pages {
    /// Makes `list` mappable. With `for_cpu`, it also gets an [`address`](Pages::address).
    pub(super) fn new(list: PageList, for_cpu: bool) -> Result<Self> {
        let inner = Inner {
            cache: None,
            list,
            address: ptr::null_mut(),
            users: Refcount::new(1),
            handler: Default::default(),
        };

        // INVARIANT: The count is 1.
        let this = Self(KBox::leak(KBox::new(inner, GFP_FOR_USER)?).into());
        let raw = this.0.as_ptr();

        // SAFETY: The box is not shared yet. `Refcount` is a transparent `refcount_t`.
        unsafe {
            (*raw).handler = bindings::vb2_vmarea_handler {
                refcount: (&raw mut (*raw).users).cast(),
                put: Some(Self::put),
                arg: raw.cast(),
            };
            if for_cpu {
                (*raw).address = this.vmap()?;
            }
        }
        Ok(this)
    }

    /// Like [`Pages::new`], for pages that `dev` will access.
    ///
    /// # Safety
    ///
    /// `dev` must be bound.
    pub(super) unsafe fn for_device(
        list: PageList,
        for_cpu: bool,
        dev: *mut bindings::device,
    ) -> Result<Self> {
        let this = Self::new(list, for_cpu)?;

        // SAFETY: Guaranteed by the caller. A stand-in is never unbound. The box is not shared yet.
        unsafe {
            if !bindings::dev_is_dma_coherent(dev) {
                let stand_in = stand_in::for_cache(dev)?;
                let raw = ffi::raw_device(&stand_in);
                let mapping = Mapping::new(raw, this.list(), 0, this.size(), DMA_BIDIRECTIONAL)?;
                (*this.0.as_ptr()).cache = Some((mapping, stand_in));
            }
        }
        Ok(this)
    }

    fn inner(&self) -> &Inner {
        // SAFETY: By the type invariant.
        unsafe { self.0.as_ref() }
    }

    pub(super) fn list(&self) -> &PageList {
        &self.inner().list
    }

    pub(super) fn size(&self) -> usize {
        self.list().len() * PAGE_SIZE
    }

    /// Returns a mapping whose syncs maintain the cache, if the pages' device is not coherent.
    pub(super) fn cache(&self) -> Option<&Mapping> {
        self.inner().cache.as_ref().map(|(mapping, _)| mapping)
    }

    /// Returns where the kernel can access the pages, or `NULL`.
    pub(super) fn address(&self) -> *mut c_void {
        self.inner().address
    }

    /// Gives the pages a new address in the kernel, which the caller has to `vunmap`.
    pub(super) fn vmap(&self) -> Result<*mut c_void> {
        let list = self.list();

        // SAFETY: The list has that many pages, and is only read. We may sleep.
        let address = unsafe { bindings::vmap(list.as_ptr().cast_mut(), list.len().try_into()?) };
        (!address.is_null()).then_some(address).ok_or(ENOMEM)
    }

    /// Counts the buffer, the mappings and the DMA-BUFs that refer to the pages.
    pub(super) fn users(&self) -> c_uint {
        self.inner().users.as_atomic().load(Relaxed) as c_uint
    }

    /// Fills an application's mapping with the pages.
    ///
    /// # Safety
    ///
    /// `area` must be a mapping that is being made, of a file that pins this module.
    pub(super) unsafe fn mmap(&self, area: *mut bindings::vm_area_struct) -> Result {
        let list = self.list();

        // SAFETY: The first call checks the area against the number of pages, and only reads their
        // list. Closing the area gives its count back through `handler`.
        unsafe {
            to_result(bindings::vm_map_pages(
                area,
                list.as_ptr().cast_mut(),
                list.len(),
            ))?;
            bindings::vm_flags_set(area, bindings::VM_DONTEXPAND | bindings::VM_DONTDUMP);
            (*area).vm_private_data = (&raw mut (*self.0.as_ptr()).handler).cast();
            (*area).vm_ops = &raw const bindings::vb2_common_vm_ops;
        }
        self.inner().users.inc();
        Ok(())
    }

    /// Takes a further count, which [`Pages::put`] gives back.
    pub(super) fn get(&self) -> *mut c_void {
        self.inner().users.inc();
        self.0.as_ptr().cast()
    }

    /// # Safety
    ///
    /// `raw` must stand for a count that is kept while the result is in use.
    pub(super) unsafe fn borrow(raw: *mut c_void) -> ManuallyDrop<Self> {
        // SAFETY: Guaranteed by the caller.
        ManuallyDrop::new(Self(unsafe { NonNull::new_unchecked(raw.cast()) }))
    }

    /// # Safety
    ///
    /// `raw` must stand for a count, which the caller gives up.
    pub(super) unsafe extern "C" fn put(raw: *mut c_void) {
        let inner = raw.cast::<Inner>();

        // SAFETY: Guaranteed by the caller. After the last count nothing refers to the box.
        unsafe {
            if (*inner).users.dec_and_test() {
                drop(KBox::from_raw(inner));
            }
        }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: By the type invariant.
        unsafe { Self::put(self.0.as_ptr().cast()) };
    }
}
