// SPDX-License-Identifier: GPL-2.0

//! A camera made of QEMU's educational PCI device, `-device edu`.
//!
//! The device has 4 KiB of memory and a DMA engine, which takes 100 ms for a transfer and cannot
//! cancel one. The driver loads a picture of 64x64 into that memory. Each frame is 32 of its rows,
//! one row further down than the frame before. The interrupt finishes a buffer and starts the next.

#![forbid(unsafe_code)]

use kernel::{
    device::{Bound, Core, Device},
    dma::{Coherent, CoherentBox, DmaAddress, DmaMask},
    io::{poll::read_poll_timeout, Io},
    irq::IrqReturn,
    pci,
    prelude::*,
    sync::Arc,
    time::Delta,
};
use media::{
    compat::{
        new_spinlock_irq,
        pci::{pci_device_table, DevresBar, IrqHandler, MatchedId},
        CoherentMemory, SpinLockIrq,
    },
    pixel::{Fourcc, Size, SizeRange},
    v4l2::{
        self,
        format::PixFormat,
        vb2::{self, Buffer, DmaBuffer, Handle, MemOps, PlaneSizes, MAX_BUFFERS},
        video::{self, FormatFilter, FormatInfo, QueueStatus},
        Identity,
    },
};

kernel::module_pci_driver! {
    type: Driver,
    name: "rust_edu",
    description: "A camera made of QEMU's edu device, in Rust",
    license: "GPL",
}

/// The registers in BAR 0, and their bits.
mod regs {
    pub(super) const IRQ_STATUS: usize = 0x24;
    pub(super) const IRQ_ACK: usize = 0x64;
    pub(super) const IRQ_DMA: u32 = 0x100;

    pub(super) const DMA_SOURCE: usize = 0x80;
    pub(super) const DMA_DESTINATION: usize = 0x88;
    pub(super) const DMA_COUNT: usize = 0x90;
    pub(super) const DMA_COMMAND: usize = 0x98;
    pub(super) const RUN: u32 = 1;
    pub(super) const TO_HOST: u32 = 2;
    pub(super) const INTERRUPT: u32 = 4;

    pub(super) const END: usize = 0xa0;
}

/// Where the DMA engine finds the device's own memory.
const MEMORY: DmaAddress = 0x40000;
const MEMORY_BYTES: usize = 4096;

const IDENTITY: Identity<'static> = Identity {
    driver: c"rust_edu",
    card: c"QEMU edu camera",
};
const SIZE: Size = Size::new(64, 32);
const FORMAT: PixFormat = PixFormat::packed(Fourcc::new(b"GREY"), SIZE, 1);

struct Driver;

pci_device_table!(
    PCI_TABLE,
    <Driver as pci::Driver>::IdInfo,
    [(
        pci::DeviceId::from_id(media::pci::vendor(0x1234), 0x11e8),
        ()
    )]
);

impl pci::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;
    const ID_TABLE: pci::IdTable<Self::IdInfo> = &PCI_TABLE;

    fn probe<'bound>(
        pdev: &'bound pci::Device<Core<'_>>,
        _info: MatchedId<'bound, Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let dev = pdev.as_ref();
        media::dma::set_mask_and_coherent(dev, DmaMask::new::<28>())?;
        pdev.enable_device_mem()?;
        pdev.set_master();

        let bar = pdev.iomap_region_sized(0, c"rust_edu")?.into_devres()?;
        let state = State {
            waiting: KVec::with_capacity(MAX_BUFFERS, GFP_KERNEL)?,
            active: None,
            sequence: 0,
            streaming: false,
        };
        let edu = pin_init!(Edu { bar, state <- new_spinlock_irq!(state) });
        let edu: Arc<Edu> = Arc::pin_init(edu, GFP_KERNEL)?;
        edu.load_picture(dev)?;

        media::pci::request_irq(pdev, c"rust_edu", edu.clone())?;

        // This comes last so that it ends first: stopping a stream needs the registers.
        let parent = v4l2::Device::register(dev, IDENTITY)?;
        let queue = vb2::Config::new(MemOps::DmaContig).without_imports();
        video::Builder::new().register_capture(parent, queue, Camera(edu))?;
        Ok(Self)
    }
}

/// What the node and the interrupt handler share.
struct State {
    waiting: KVec<Buffer>,
    /// The buffer that the device is writing to.
    active: Option<DmaBuffer>,
    sequence: u32,
    streaming: bool,
}

#[pin_data]
struct Edu {
    bar: DevresBar<{ regs::END }>,
    #[pin]
    state: SpinLockIrq<State>,
}

impl Edu {
    fn transfer(&self, from: DmaAddress, to: DmaAddress, bytes: u32, command: u32) -> Result {
        let (from, to) = (from.try_into()?, to.try_into()?);
        let started = self.bar.try_access_with(|bar| {
            bar.write32(from, regs::DMA_SOURCE);
            bar.write32(to, regs::DMA_DESTINATION);
            bar.write32(bytes, regs::DMA_COUNT);
            bar.write32(command | regs::RUN, regs::DMA_COMMAND);
        });
        started.ok_or(ENODEV)
    }

    /// A device that has been removed reads as all ones, and is not busy.
    fn is_busy(&self) -> bool {
        let command = self
            .bar
            .try_access_with(|bar| bar.read32(regs::DMA_COMMAND));
        command.is_some_and(|command| command != u32::MAX && command & regs::RUN != 0)
    }

    fn wait_until_idle(&self) -> Result {
        let (step, limit) = (Delta::from_millis(5), Delta::from_secs(10));
        read_poll_timeout(|| Ok(self.is_busy()), |busy| !busy, step, limit).map(drop)
    }

    fn load_picture(&self, dev: &Device<Bound>) -> Result {
        let mut picture = CoherentBox::<[u8]>::zeroed_slice(dev, MEMORY_BYTES, GFP_KERNEL)?;
        for (y, row) in (0u8..).zip(picture.chunks_mut(SIZE.width as usize)) {
            (0u8..).zip(row).for_each(|(x, pixel)| *pixel = (x ^ y) * 4);
        }
        let picture = Coherent::from(picture);

        self.transfer(picture.bus_address(), MEMORY, MEMORY_BYTES as u32, 0)?;
        self.wait_until_idle()
    }

    /// Has the device fill the next buffer, if there is one and the device is free.
    fn start_next(&self, state: &mut State) -> Result {
        if !state.streaming || state.active.is_some() {
            return Ok(());
        }
        let Ok(buffer) = state.waiting.remove(0) else {
            return Ok(());
        };
        let address = state.active.insert(buffer.into_dma()).dma_address(0)?;
        let top = MEMORY + DmaAddress::from(state.sequence % SIZE.height * SIZE.width);
        self.transfer(
            top,
            address,
            SIZE.width * SIZE.height,
            regs::TO_HOST | regs::INTERRUPT,
        )
    }
}

impl IrqHandler for Edu {
    fn handle(&self) -> IrqReturn {
        let status = self.bar.try_access_with(|bar| {
            let status = bar.read32(regs::IRQ_STATUS) & regs::IRQ_DMA;
            bar.write32(status, regs::IRQ_ACK);
            status
        });
        if status != Some(regs::IRQ_DMA) {
            return IrqReturn::None;
        }

        // While the device is busy, the interrupt is a late one from the stream before.
        let state = &mut *self.state.lock();
        if let Some(buffer) = state.active.take_if(|_| !self.is_busy()) {
            buffer.dma_done().finish(state.sequence);
            state.sequence = state.sequence.wrapping_add(1);

            // This fails only if the registers are gone, and so is the node by then.
            let _ = self.start_next(state);
        }
        IrqReturn::Handled
    }
}

/// The driver of the video node.
struct Camera(Arc<Edu>);

impl vb2::Operations for Camera {
    fn queue_setup(&self) -> PlaneSizes {
        FORMAT.plane_sizes()
    }

    fn buf_queue(&mut self, buffer: Buffer) -> Result {
        let state = &mut *self.0.state.lock();
        state.waiting.push_within_capacity(buffer)?;
        self.0.start_next(state)
    }

    fn start_streaming(&mut self, _queue: Handle<Self>) -> Result {
        let state = &mut *self.0.state.lock();
        (state.sequence, state.streaming) = (0, true);
        self.0.start_next(state)
    }

    fn stop_streaming(&mut self) -> Result {
        let mut state = self.0.state.lock();
        (state.active, state.streaming) = (None, false);
        state.waiting.clear();
        drop(state);

        // The queue keeps the active buffer until this succeeds.
        self.0.wait_until_idle()
    }
}

#[vtable]
impl video::Operations for Camera {
    type Format = PixFormat;

    fn enum_fmt(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        (index == 0).then_some(FORMAT.fourcc.into()).ok_or(EINVAL)
    }

    fn g_fmt(&self) -> PixFormat {
        FORMAT
    }

    fn try_fmt(&self, _request: &PixFormat) -> Result<PixFormat> {
        Ok(FORMAT)
    }

    fn s_fmt(&mut self, _request: &PixFormat, _queue: QueueStatus) -> Result<PixFormat> {
        Ok(FORMAT)
    }

    fn enum_framesizes(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        let listed = (fourcc, index) == (FORMAT.fourcc, 0);
        listed.then_some(SizeRange::exact(SIZE)).ok_or(EINVAL)
    }
}
