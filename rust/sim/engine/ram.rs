// SPDX-License-Identifier: GPL-2.0

//! Which physical addresses are system RAM.

use crate::bindings::{self, phys_addr_t};
use core::ops::Range;
use kernel::prelude::*;

/// Checks the segments of one transfer, which mostly lie in the same bank of RAM.
#[derive(Default)]
pub(super) struct RamCheck {
    /// What the last search of the resource tree has found.
    known: Range<phys_addr_t>,
}

impl RamCheck {
    /// Gives `EFAULT` unless all `length` bytes at `start` are system RAM.
    pub(super) fn check(&mut self, mut start: phys_addr_t, length: usize) -> Result {
        let end = start.checked_add(length.try_into()?).ok_or(EFAULT)?;
        while start < end {
            if !self.known.contains(&start) {
                self.known = ram_around(start);
            }
            if !self.known.contains(&start) {
                return Err(EFAULT);
            }
            start = self.known.end;
        }
        Ok(())
    }
}

/// Returns a range of RAM, which contains `address` if that is RAM.
fn ram_around(address: phys_addr_t) -> Range<phys_addr_t> {
    /// What the walk finds is cut off where it began, so it begins at a multiple of this.
    const WINDOW: phys_addr_t = 1 << 32;

    struct Search {
        address: phys_addr_t,
        found: Range<phys_addr_t>,
    }

    /// Keeps `resource`, and ends the walk if that has come far enough.
    ///
    /// # Safety
    ///
    /// `resource` must be valid, and `search` point to a `Search` that nothing else uses.
    unsafe extern "C" fn visit(resource: *mut bindings::resource, search: *mut c_void) -> c_int {
        // SAFETY: Guaranteed by the caller.
        let (resource, search) = unsafe { (&*resource, &mut *search.cast::<Search>()) };
        search.found = resource.start..resource.end.saturating_add(1);
        (resource.end >= search.address).into()
    }

    let mut search = Search {
        address,
        found: 0..0,
    };

    // SAFETY: The walk passes `visit` its copy of a resource and `search`, before it returns.
    unsafe {
        bindings::walk_iomem_res_desc(
            bindings::IORES_DESC_NONE as c_ulong,
            bindings::IORESOURCE_SYSTEM_RAM as c_ulong,
            address & !(WINDOW - 1),
            phys_addr_t::MAX,
            (&raw mut search).cast(),
            Some(visit),
        )
    };
    search.found
}
