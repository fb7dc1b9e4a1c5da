// SPDX-License-Identifier: GPL-2.0

//! The operations through which a client reaches an [`Engine`].
//!
//! The engine outlives each of these calls, because it is not unregistered while its channel is
//! taken.

use super::{
    descriptor::{Descriptor, SegmentList},
    Engine, Quirks,
};
use crate::bindings::{self, dma_async_tx_descriptor, dma_chan};
use core::ptr;
use kernel::{prelude::*, sync::atomic::Relaxed};
use pixel::Fourcc;

/// Fills in the capabilities and operations of an engine.
///
/// # Safety
///
/// `device` must be part of an [`Engine`], and not yet registered.
pub(super) unsafe fn fill(device: *mut bindings::dma_device, quirks: Quirks) {
    // SAFETY: Nothing else can reach the structure yet.
    let device = unsafe { &mut *device };
    for capability in [bindings::DMA_SLAVE, bindings::DMA_PRIVATE] {
        // SAFETY: The structure is valid, and the mask has a bit for each capability.
        unsafe { bindings::dma_cap_set(capability, device) };
    }
    device.directions = 1 << bindings::DMA_DEV_TO_MEM;
    device.src_addr_widths = 1 << bindings::DMA_SLAVE_BUSWIDTH_1_BYTE;
    device.residue_granularity = bindings::DMA_RESIDUE_GRANULARITY_BURST;

    device.filter.fn_ = Some(filter);
    device.device_alloc_chan_resources = Some(alloc_chan_resources);
    device.device_free_chan_resources = Some(free_chan_resources);
    device.device_config = Some(config);
    if quirks.interleaved_only {
        device.device_prep_interleaved_dma = Some(prep_interleaved_dma);
    } else {
        device.device_prep_slave_sg = Some(prep_slave_sg);
        device.max_sg_burst = quirks.one_segment.into();
    }
    device.device_issue_pending = Some(issue_pending);
    device.device_tx_status = Some(tx_status);
    device.device_terminate_all = Some(terminate_all);
    device.device_synchronize = Some(synchronize);
}

/// # Safety
///
/// `chan` must be the channel of a registered engine.
unsafe extern "C" fn filter(chan: *mut dma_chan, _parameter: *mut c_void) -> bool {
    // SAFETY: Guaranteed by the caller.
    unsafe { Engine::from_chan(chan) }
        .availability
        .lock()
        .offered
}

/// # Safety
///
/// `chan` must be the channel of a registered engine.
unsafe extern "C" fn alloc_chan_resources(chan: *mut dma_chan) -> c_int {
    // SAFETY: Guaranteed by the caller.
    let mut availability = unsafe { Engine::from_chan(chan) }.availability.lock();
    if !availability.offered {
        // Not ENODEV, which would make the core take the engine off its list.
        return EPROBE_DEFER.to_errno();
    }
    availability.taken = true;
    0
}

/// # Safety
///
/// `chan` must be the channel of a registered engine.
unsafe extern "C" fn free_chan_resources(chan: *mut dma_chan) {
    // SAFETY: Guaranteed by the caller. The core holds a lock that unregistration needs, so the
    // engine outlives the wake-up below.
    let engine = unsafe { Engine::from_chan(chan) };
    engine.state.lock().terminate();

    // SAFETY: Guaranteed by the caller.
    unsafe { synchronize(chan) };
    engine.state.lock().packing = None;
    engine.availability.lock().taken = false;
    engine.released.notify_all();
}

/// # Safety
///
/// `chan` must be the taken channel of an engine, and `config` valid.
unsafe extern "C" fn config(chan: *mut dma_chan, config: *mut bindings::dma_slave_config) -> c_int {
    // SAFETY: Guaranteed by the caller.
    let (engine, config) = unsafe { (Engine::from_chan(chan), &*config) };

    let packing = config.peripheral_config.cast::<u32>();
    engine.state.lock().packing = match config.peripheral_size {
        _ if packing.is_null() => None,
        // SAFETY: The client says that there are four bytes.
        4 => Some(Fourcc(unsafe { packing.read_unaligned() })),
        _ => return EINVAL.to_errno(),
    };
    0
}

/// Makes a descriptor of the segments that `collect` finds, and adds it to the ring.
///
/// # Safety
///
/// `chan` must be the taken channel of an engine.
unsafe fn prepare(
    chan: *mut dma_chan,
    flags: c_ulong,
    collect: impl FnOnce(&Engine) -> Result<SegmentList<'_>>,
) -> *mut dma_async_tx_descriptor {
    // SAFETY: Guaranteed by the caller.
    let engine = unsafe { Engine::from_chan(chan) };

    let descriptor = collect(engine).and_then(|list| Descriptor::new(chan, submit, list, flags));
    let Ok(descriptor) = descriptor else {
        return ptr::null_mut();
    };
    let raw = descriptor.as_raw();
    let added = engine.state.lock().ring.add(descriptor);
    added.map_or(ptr::null_mut(), |()| raw)
}

/// # Safety
///
/// `chan` must be the taken channel of an engine, and `list` have `count` entries.
unsafe extern "C" fn prep_slave_sg(
    chan: *mut dma_chan,
    mut list: *mut bindings::scatterlist,
    count: c_uint,
    direction: bindings::dma_transfer_direction,
    flags: c_ulong,
    _context: *mut c_void,
) -> *mut dma_async_tx_descriptor {
    if direction != bindings::DMA_DEV_TO_MEM {
        return ptr::null_mut();
    }

    // SAFETY: Guaranteed by the caller.
    unsafe {
        prepare(chan, flags, |engine| {
            if engine.quirks.one_segment && count > 1 {
                return Err(EINVAL);
            }
            let mut segments = SegmentList::new(&engine.dev, count as usize)?;
            for _ in 0..count {
                let length = bindings::sg_dma_len(list);
                if engine.quirks.length_limit && length > Quirks::LENGTH_LIMIT {
                    return Err(EINVAL);
                }
                segments.push((*list).dma_address, length as usize)?;
                list = bindings::sg_next(list);
            }
            Ok(segments)
        })
    }
}

/// # Safety
///
/// `chan` must be the taken channel of an engine, and `template` valid.
unsafe extern "C" fn prep_interleaved_dma(
    chan: *mut dma_chan,
    template: *mut bindings::dma_interleaved_template,
    flags: c_ulong,
) -> *mut dma_async_tx_descriptor {
    // SAFETY: Guaranteed by the caller. The one chunk that is read is announced by `frame_size`.
    let (mut address, rows, length, gap) = unsafe {
        let head = &*template;
        if head.dir != bindings::DMA_DEV_TO_MEM || !head.dst_inc || head.frame_size != 1 {
            return ptr::null_mut();
        }
        let chunk = (&raw mut (*template).sgl).cast::<bindings::data_chunk>();
        let gap = bindings::dmaengine_get_dst_icg(template, chunk);
        (head.dst_start, head.numf, (*chunk).size, gap)
    };

    // SAFETY: Guaranteed by the caller.
    unsafe {
        prepare(chan, flags, |engine| {
            let stride = length.checked_add(gap).ok_or(EINVAL)?;
            let mut segments = SegmentList::new(&engine.dev, if gap == 0 { 1 } else { rows })?;
            for _ in 0..rows {
                segments.push(address, length)?;
                address = address.checked_add(stride as u64).ok_or(EINVAL)?;
            }
            Ok(segments)
        })
    }
}

/// # Safety
///
/// `raw` must have been prepared by an engine whose channel is still taken, and be the caller's.
unsafe extern "C" fn submit(raw: *mut dma_async_tx_descriptor) -> bindings::dma_cookie_t {
    // SAFETY: Guaranteed by the caller.
    let mut state = unsafe { Engine::from_chan((*raw).chan) }.state.lock();
    kernel::error::from_result(|| {
        let cookie = state.ring.submit(raw)?;

        // SAFETY: The descriptor is in the ring, which is locked.
        unsafe { (*raw).cookie = cookie };
        Ok(cookie)
    })
}

/// # Safety
///
/// `chan` must be the taken channel of an engine.
unsafe extern "C" fn issue_pending(chan: *mut dma_chan) {
    // SAFETY: Guaranteed by the caller.
    let engine = unsafe { Engine::from_chan(chan) };
    let mut state = engine.state.lock();
    state.ring.issue();
    let owed = state.owed.take();
    state.calling += u32::from(owed.is_some());
    drop(state);

    if let Some(callback) = owed {
        // SAFETY: Terminating would have dropped it, and a client does not terminate its channel
        // while it is issuing.
        unsafe { callback.call() };
        engine.state.lock().calling -= 1;
    }
}

/// # Safety
///
/// `chan` must be the taken channel of an engine, and `progress` `NULL` or writable.
unsafe extern "C" fn tx_status(
    chan: *mut dma_chan,
    cookie: bindings::dma_cookie_t,
    progress: *mut bindings::dma_tx_state,
) -> bindings::dma_status {
    // SAFETY: Guaranteed by the caller. The last function only compares numbers.
    unsafe {
        let engine = Engine::from_chan(chan);
        let state = engine.state.lock();
        let (last, used) = (state.ring.last_completed, state.ring.last_submitted);
        let status = bindings::dma_async_is_complete(cookie, last, used);
        if !progress.is_null() {
            let residue = match state.ring.find(cookie) {
                Some(waiting) => waiting.length(),
                None if status == bindings::DMA_COMPLETE => 0,
                // The planes of a frame are written together, so its descriptors share a residue.
                None => engine.residue.load(Relaxed),
            };
            progress.write(bindings::dma_tx_state {
                last,
                used,
                residue: residue.try_into().unwrap_or(u32::MAX),
                ..Default::default()
            });
        }
        status
    }
}

/// # Safety
///
/// `chan` must be the taken channel of an engine.
unsafe extern "C" fn terminate_all(chan: *mut dma_chan) -> c_int {
    // SAFETY: Guaranteed by the caller.
    let engine = unsafe { Engine::from_chan(chan) };
    let mut state = engine.state.lock();
    if engine.quirks.slow_to_stop && state.ring.has_issued() && state.refusals < 2 {
        state.refusals += 1;
        return ETIMEDOUT.to_errno();
    }
    state.terminate();
    0
}

/// # Safety
///
/// `chan` must be the taken channel of an engine.
unsafe extern "C" fn synchronize(chan: *mut dma_chan) {
    // SAFETY: Guaranteed by the caller.
    let engine = unsafe { Engine::from_chan(chan) };
    let mut current = engine.current.lock();
    if engine.state.lock().terminated {
        current.clear();
    }

    // The guard ends with the closure, so each descriptor is freed outside the spinlock.
    core::iter::from_fn(|| engine.state.lock().ring.pop_dead()).for_each(drop);
}
