// SPDX-License-Identifier: GPL-2.0

//! The virtual hardware, as a QEMU command line.

use std::num::NonZero;
use std::path::PathBuf;
use std::process::Command;
use std::thread;

use rcam_machine::checkout::Checkout;
use rcam_machine::protocol::{add_on_tag, share_tag, ADD_ON_COUNT, START_PROCESSORS, TREE_TAG};
use rcam_machine::{timers, Clock, Kernel};

use crate::options::Accelerator;

const KERNEL_PARAMETERS: &[&str] = &[
    // Tells the guest tests that this kernel is theirs to abuse.
    "rcam_vm",
    // The console shows how far a boot has come, and user space may log without limit.
    "console=ttyS0 loglevel=7 log_buf_len=1M printk.devkmsg=on",
    // A kernel that is beyond repair stops at once, rather than at the time limit.
    "oops=panic hung_task_panic=1 panic=-1",
    // Room for several contiguous 7680x4320 buffers.
    "cma=512M",
];

const STEADY_PARAMETERS: &[&str] = &[
    // While the guest waits for a file from the host, its clock skips from timer to timer. A tick
    // keeps those steps small, or a short wait would pass for minutes and trip time limits.
    "nohz=off",
];

fn parameters_of(kernel: Kernel) -> &'static [&'static str] {
    match kernel {
        // There is nothing in the guest to protect.
        Kernel::Stock => &["mitigations=off"],
        Kernel::Debug => &[
            // With five-level paging, an interrupt during `identify_cpu` makes KASAN report a
            // wild access that is none.
            "no5lvl",
            // The slab allocator's per-CPU sheaves keep stale pointers to what they hand out, which
            // hides fresh leaks from kmemleak. Any debug flag turns them off; this one is cheap.
            "slab_debug=Z hash_pointers=always",
            // kmemleak reads every word of the bounce buffers, so they get 8 MiB in place of 64.
            "swiotlb=4096",
        ],
    }
}

/// A machine to boot.
pub struct Machine<'a> {
    pub checkout: &'a Checkout,
    pub kernel: Kernel,
    /// The directory, in the Debian tree, that has `vmlinuz` and `initramfs`.
    pub images: &'a str,
    pub accelerator: Accelerator,
    pub clock: Clock,
    /// The directories, in the Debian tree, to lay over it.
    pub add_ons: &'a [String],
    pub append: &'a [String],
    pub iommu: bool,
    pub devices: &'a [String],
}

impl Machine<'_> {
    /// QEMU, in the Debian tree.
    ///
    /// Its standard input and output are the virtio-serial port, and the console joins its
    /// standard error. So a run has no files or sockets, and nothing to clean up.
    pub fn command(&self, shares: &[PathBuf]) -> Command {
        // Fixed names spare us QEMU's quoting rules.
        let bound = |index| format!("/run/{}", share_tag(index));
        let cpus = thread::available_parallelism()
            .map_or(2, NonZero::get)
            .clamp(2, 4);
        let mut parameters = KERNEL_PARAMETERS.to_vec();
        parameters.extend(timers::PARAMETERS);
        parameters.extend(parameters_of(self.kernel));
        let add_ons = format!("{ADD_ON_COUNT}={}", self.add_ons.len());
        parameters.push(&add_ons);
        let tsc_rate = timers::tsc_rate();
        let single_cpu_boot = self.single_cpu_boot();
        match (self.clock, self.accelerator) {
            (Clock::Steady, _) => parameters.extend(STEADY_PARAMETERS),
            (Clock::Free, Accelerator::Tcg) => {
                // Without `lpj` from `tsc_rate`, a CPU takes seconds to come online after boot.
                if let Some(tsc_rate) = &tsc_rate {
                    parameters.push(tsc_rate);
                    parameters.extend(single_cpu_boot.as_deref());
                }
            }
            // KVM tells the guest the rate itself.
            (Clock::Free, Accelerator::Kvm) => (),
        }
        parameters.extend(self.iommu.then_some("intel_iommu=on"));
        parameters.extend(self.append.iter().map(String::as_str));

        let mut command = self.checkout.enter();
        for (index, share) in shares.iter().enumerate() {
            command.arg("--bind").arg(share).arg(bound(index));
        }
        command
            .args([
                "qemu-system-x86_64",
                "-nodefaults",
                "-no-user-config",
                "-no-reboot",
            ])
            .args(["-display", "none", "-nic", "none"])
            .args(["-machine", "q35,sata=off,smbus=off,i8042=off"])
            // An IOMMU has to come before the devices that are behind it.
            .args(match self.iommu {
                true => &["-device", "intel-iommu,intremap=off"][..],
                false => &[],
            })
            .args(["-m", "4G", "-smp", &cpus.to_string()])
            .args(match self.accelerator {
                Accelerator::Kvm => ["-accel", "kvm", "-cpu", "host"],
                // With these two the kernel copies by `rep movsb`, which is slow to emulate.
                Accelerator::Tcg => ["-accel", "tcg", "-cpu", "max,-erms,-fsrm"],
            })
            .args(self.clock.qemu_options())
            .args(["-kernel", &format!("{}/vmlinuz", self.images)])
            .args(["-initrd", &format!("{}/initramfs", self.images)])
            .args(["-append", &parameters.join(" ")])
            .args(["-serial", "file:/dev/stderr"])
            .args(["-chardev", "stdio,id=port,signal=off"])
            .args(["-global", "virtio-pci.x-pcie-pm-no-soft-reset=on"]);

        let mut slots = Slots::default();
        slots.plug(&mut command, "virtio-serial-pci,max_ports=2");
        command.args(["-device", "virtserialport,chardev=port"]);
        slots.export_layer(&mut command, "/", TREE_TAG);
        // overlayfs refuses a layer that lies within another, so each is an export of its own.
        for (index, layer) in self.add_ons.iter().enumerate() {
            slots.export_layer(&mut command, layer, &add_on_tag(index));
        }
        for index in 0..shares.len() {
            slots.export(&mut command, &bound(index), &share_tag(index), "off");
        }
        for device in self.devices {
            command.args(["-device", device]);
        }
        command
    }

    /// The parameters that keep the boot on one processor, unless the user gives `maxcpus`.
    ///
    /// A booting kernel patches its scheduler and its timers. An emulated processor that runs
    /// them meanwhile can keep a stale translation, which ends in "Oops: int3".
    fn single_cpu_boot(&self) -> Option<String> {
        let mut words = self.append.iter().flat_map(|text| text.split_whitespace());
        let limited = words.any(|word| word.starts_with("maxcpus="));
        (!limited).then(|| format!("maxcpus=1 {START_PROCESSORS}=1"))
    }
}

/// The PCI Express slots in use.
///
/// Only in such a slot does a virtio device keep its state while the guest is suspended, and the
/// root file system would not survive a reset.
#[derive(Default)]
struct Slots(u32);

impl Slots {
    fn plug(&mut self, command: &mut Command, device: &str) {
        self.0 += 1;
        let slot = self.0;
        let port = format!("pcie-root-port,id=slot{slot},chassis={slot},hotplug=off,io-reserve=0");
        command.args(["-device", &port]);
        command.args(["-device", &format!("{device},bus=slot{slot}")]);
    }

    fn export_layer(&mut self, command: &mut Command, path: &str, tag: &str) {
        self.export(command, path, tag, "on");
    }

    fn export(&mut self, command: &mut Command, path: &str, tag: &str, read_only: &str) {
        // QEMU's way to quote a comma.
        let path = path.replace(',', ",,");
        let options = format!("security_model=none,multidevs=remap,readonly={read_only}");
        command.args(["-fsdev", &format!("local,id={tag},path={path},{options}")]);
        self.plug(
            command,
            &format!("virtio-9p-pci,fsdev={tag},mount_tag={tag}"),
        );
    }
}
