// SPDX-License-Identifier: GPL-2.0

//! The `struct vb2_queue`, and the operations through which videobuf2 calls a driver.

use super::{
    flow::Flow,
    import::{self, DmaContig, DmaSg},
    supervisor::{SharedScratch, Supervisor},
    userptr::UserptrMemOps,
    writer::Attempt,
    Backing, Buffer, Config, Kind, Operations, Writer, MAX_BUFFERS, MIN_BUFFERS,
};
use crate::{
    bindings,
    dmaengine::{self, Lease, Scatterlist},
    ffi, lock,
};
use core::ptr::NonNull;
use kernel::{
    container_of,
    error::to_result,
    prelude::*,
    sync::{
        atomic::{Full, Relaxed},
        Mutex,
    },
    types::Opaque,
};
use pixel::Model;

/// All of a queue that ends with its node's registration.
pub(crate) struct Live<T> {
    pub(super) driver: T,
    /// Present throughout a stream, outside of which the queue leaves the channel alone.
    lease: Option<Lease>,
    lists: KVec<Scatterlist>,
    /// The buffers that the channel has no room for yet, oldest first. It has room for them all.
    backlog: KVec<Buffer>,
    pub(super) attempt: Option<Attempt>,
    pub(super) scratch: Option<SharedScratch>,
}

/// A capture queue, and the driver behind it.
///
/// # Invariants
///
/// After [`Queue::initialise`], the mutex of `live` is the lock of `raw`, and the `drv_priv` of
/// `raw` is the video device that contains this queue. `live` is empty only while `raw` has no
/// buffers.
#[pin_data]
pub(crate) struct Queue<T> {
    #[pin]
    raw: Opaque<bindings::vb2_queue>,
    #[pin]
    pub(super) live: Mutex<Option<Live<T>>>,
    #[pin]
    pub(super) flow: Flow,
    #[pin]
    mem_ops: UserptrMemOps,
    backing: Backing,
}

// SAFETY: By the type invariant.
unsafe impl<T: Operations> Kind for Queue<T> {
    type Driver = T;
    type Live = Live<T>;
    const MIN_BUFFERS: u32 = MIN_BUFFERS;

    fn as_raw(&self) -> *mut bindings::vb2_queue {
        self.raw.get()
    }

    fn live(&self) -> &Mutex<Option<Live<T>>> {
        &self.live
    }

    fn driver(live: &mut Live<T>) -> &mut T {
        &mut live.driver
    }

    fn frame_started(&self, sequence: u32) {
        self.flow.listener.frame_started(sequence);
    }

    unsafe fn preparing(&self, prepare: impl Fn() -> c_int) -> c_int {
        // SAFETY: Guaranteed by the caller.
        unsafe { self.mem_ops.pinning(prepare) }
    }

    unsafe fn from_raw<'a>(q: *mut bindings::vb2_queue) -> &'a Self {
        // SAFETY: Guaranteed by the caller.
        unsafe { &*container_of!(Opaque::cast_from(q), Self, raw) }
    }
}

impl<T: Operations> Queue<T> {
    const OPERATIONS: bindings::vb2_ops = bindings::vb2_ops {
        buf_prepare: Some(Self::buf_prepare),
        prepare_streaming: Some(Self::prepare_streaming),
        buf_queue: Some(Self::buf_queue),
        start_streaming: Some(Self::start_streaming),
        stop_streaming: Some(Self::stop_streaming),
        unprepare_streaming: Some(Self::unprepare_streaming),
        ..Self::COMMON_OPERATIONS
    };

    pub(crate) fn new(config: Config, driver: T) -> impl PinInit<Self, Error> {
        pin_init::pin_init_scope(move || {
            let mut lists = KVec::with_capacity(MAX_BUFFERS, GFP_KERNEL)?;
            for _ in 0..MAX_BUFFERS {
                lists.push(Scatterlist::default(), GFP_KERNEL)?;
            }
            let live = Live {
                driver,
                lease: None,
                lists,
                backlog: KVec::with_capacity(MAX_BUFFERS, GFP_KERNEL)?,
                attempt: None,
                scratch: None,
            };
            let backing = config.backing.usable_by(config.channel.device());
            let allocator = match backing {
                Backing::ScatterGather => import::mem_ops::<DmaSg>(),
                Backing::Contiguous => import::mem_ops::<DmaContig>(),
            };
            Ok(try_pin_init!(Self {
                raw <- pin_init::init_zeroed(),
                live <- lock::new!(Mutex, Some(live), c"media::vb2::Queue::live"),
                mem_ops <- UserptrMemOps::new(allocator),
                backing,
                flow <- Flow::new(config),
            }))
        })
    }

    /// # Safety
    ///
    /// `self` must be pinned, not yet shared, and part of the same node as `vdev`.
    pub(crate) unsafe fn initialise(
        &self,
        type_: bindings::v4l2_buf_type,
        vdev: *mut bindings::video_device,
    ) -> Result {
        let user_pointers = match self.backing {
            Backing::ScatterGather => bindings::VB2_USERPTR,
            Backing::Contiguous => 0,
        };
        let q = self.as_raw();

        // SAFETY: The queue is zeroed and not shared. All that it comes to point to is static or
        // lives as long as `self`.
        unsafe {
            (*q).type_ = type_;
            (*q).io_modes =
                bindings::VB2_MMAP | bindings::VB2_DMABUF | bindings::VB2_READ | user_pointers;
            (*q).dev = ffi::raw_device(self.flow.channel.device());
            (*q).gfp_flags = bindings::ALLOCATE_FOR_USER;
            if bindings::dma_addressing_limited((*q).dev) {
                // Large segments cannot go through a bounce buffer.
                (*q).gfp_flags |= bindings::ALLOCATE_DMA32;
            }
            (*q).lock = ffi::raw_mutex(&self.live);
            (*q).ops = &Self::OPERATIONS;
            (*q).mem_ops = self.mem_ops.table_for(q);
            (*q).drv_priv = vdev.cast();
            (*q).timestamp_flags = bindings::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
            (*q).min_reqbufs_allocation = MIN_BUFFERS;
            (*q).max_num_buffers = MAX_BUFFERS as u32;
            to_result(bindings::vb2_queue_init(q))
        }
    }

    /// Passes waiting buffers to the driver, for as long as the channel has room.
    ///
    /// `live` must be this queue's, which shows that its lock is held.
    pub(super) fn feed(&self, live: &mut Live<T>) {
        // Set before looking, so that a frame which ends from now on brings the supervisor here.
        self.flow.backlog.xchg(true, Full);

        let one_at_a_time = self.flow.channel.capabilities().one_at_a_time;
        while !one_at_a_time || self.flow.in_flight.load(Relaxed) == 0 {
            // SAFETY: The lock is held.
            if unsafe { bindings::vb2_queue_has_error(self.as_raw()) } {
                break;
            }
            let Ok(buffer) = live.backlog.remove(0) else {
                break;
            };
            let mut postponed = None;

            // INVARIANT: All of it comes from `self`, whose lock is held.
            let writer = Writer {
                queue: self.as_raw(),
                flow: &self.flow,
                backing: self.backing,
                lists: &mut live.lists,
                postponed: &mut postponed,
                attempt: &mut live.attempt,
                callback: Some(Self::transfer_done),
            };
            live.driver.queue_buffer(buffer, writer);

            if let Some(buffer) = postponed {
                // It has just left this place, so there is room.
                let _ = live.backlog.insert_within_capacity(0, buffer);
                break;
            }
        }
        self.flow.backlog.store(!live.backlog.is_empty(), Relaxed);
    }

    /// Silences the channel, and gives all buffers back to videobuf2.
    ///
    /// # Safety
    ///
    /// As for [`Kind::with_live`].
    unsafe fn abort(&self, state: bindings::vb2_buffer_state) {
        // The supervisor submits transfers, so it goes first. Dropping it sleeps.
        let supervisor = self.flow.supervisor.lock().take();
        drop(supervisor);
        self.flow.terminate();

        // SAFETY: The channel is idle now, and the caller holds the lock.
        unsafe {
            self.flow.pool.reclaim(state);
            let _ = self.with_live(|live| {
                live.lists.fill_with(Scatterlist::default);
                live.backlog.clear();
                live.attempt = None;
                live.scratch = None;
                Ok(())
            });
        }
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_prepare(vb: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: videobuf2 passes a buffer of our queue, and holds the lock.
        let (this, layout, from_user) = unsafe {
            let this = Self::from_raw((*vb).vb2_queue);
            (
                this,
                this.layout(),
                (*vb).memory == bindings::VB2_MEMORY_USERPTR,
            )
        };

        // Other memory begins at a page.
        let low_bits = this.flow.channel.capabilities().alignment.wrapping_sub(1) as c_ulong;

        // SAFETY: A layout has fewer planes than a buffer has room for, and the memory type says
        // which member of `m` is set. `mmap` reads the planes without our lock, so no reference is
        // made. The buffers of a V4L2 queue begin with a `vb2_buffer`.
        ffi::to_errno(layout.and_then(|layout| unsafe {
            for index in 0..layout.memory_planes() {
                let plane = (&raw mut (*vb).planes)
                    .cast::<bindings::vb2_plane>()
                    .add(index);
                let need = layout.memory_bytes(index);
                if (*plane).length < need || (from_user && (*plane).m.userptr & low_bits != 0) {
                    return Err(EINVAL);
                }
                (*plane).bytesused = need;
            }
            (*vb.cast::<bindings::vb2_v4l2_buffer>()).field = bindings::V4L2_FIELD_NONE;
            Ok(())
        }))
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn prepare_streaming(q: *mut bindings::vb2_queue) -> c_int {
        // SAFETY: videobuf2 passes our queue with its lock held. A live node's entity is in the
        // media graph.
        ffi::to_errno(unsafe {
            let this = Self::from_raw(q);
            this.with_live(|live| {
                let lease = this.flow.channel.lease()?;
                let compressed = live.driver.format().format.model() == Model::Compressed;
                this.flow.compressed.store(compressed, Relaxed);
                this.flow.listener.stream_begins();

                // Starting the pipeline validates its links, so the driver configures them first.
                live.driver.prepare_streaming()?;
                to_result(bindings::video_device_pipeline_alloc_start(
                    (*q).drv_priv.cast(),
                ))?;
                live.lease = Some(lease);
                Ok(())
            })
        })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn unprepare_streaming(q: *mut bindings::vb2_queue) {
        // SAFETY: videobuf2 passes our queue with its lock held, after `prepare_streaming` has
        // started the pipeline of the video device in `drv_priv`.
        unsafe {
            bindings::video_device_pipeline_stop((*q).drv_priv.cast());
            let _ = Self::from_raw(q).with_live(|live| Ok(live.lease.take()));
        }
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_queue(vb: *mut bindings::vb2_buffer) {
        // SAFETY: videobuf2 hands over an active buffer of our queue, with the lock held.
        unsafe {
            let this = Self::from_raw((*vb).vb2_queue);
            let Some(buffer) = this.flow.pool.claim(NonNull::new_unchecked(vb.cast())) else {
                return;
            };

            // A queue with buffers is live, so this cannot fail.
            let _ = this.with_live(|live| {
                live.backlog.push_within_capacity(buffer)?;
                this.feed(live);
                Ok(())
            });
        }
    }

    /// # Safety
    ///
    /// Only the channel may call this, once, for a buffer that a `Queue<T>`'s [`Writer`] lent it.
    unsafe extern "C" fn transfer_done(vb: *mut c_void, result: *const bindings::dmaengine_result) {
        // SAFETY: The queue waits for running callbacks before it takes a lent buffer back, so the
        // buffer is active and its queue alive. The result is `NULL` or valid for the call.
        unsafe {
            let flow = &Self::from_raw((*vb.cast::<bindings::vb2_buffer>()).vb2_queue).flow;
            flow.frame_ended(NonNull::new(vb.cast()), dmaengine::outcome(result.as_ref()));
        }
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn start_streaming(q: *mut bindings::vb2_queue, _queued: c_uint) -> c_int {
        // SAFETY: videobuf2 passes our queue with its lock held. The stream is aborted here, or by
        // `stop_streaming`, which unregistration brings about.
        ffi::to_errno(unsafe {
            let this = Self::from_raw(q);
            Supervisor::start(this)
                .and_then(|()| this.with_live(|live| live.driver.start_streaming()))
                .inspect(|()| this.flow.pool.start())
                .inspect_err(|_| this.abort(bindings::VB2_BUF_STATE_QUEUED))
        })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn stop_streaming(q: *mut bindings::vb2_queue) {
        // SAFETY: videobuf2 passes our queue with its lock held.
        unsafe {
            let this = Self::from_raw(q);

            // A queue with buffers is live, so this cannot fail.
            let _ = this.with_live(|live| {
                live.driver.stop_streaming();
                Ok(())
            });
            this.abort(bindings::VB2_BUF_STATE_ERROR);
        }
    }
}
