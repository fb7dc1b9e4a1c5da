// SPDX-License-Identifier: GPL-2.0

//! The kernel parameters with which an x86 guest keeps time on a busy host.

use std::fs;

/// The parameters that every guest needs, on either clock.
pub const PARAMETERS: &[&str] = &[
    // On a busy host the check of the timer interrupt can fail, and the kernel then panics.
    "no_timer_check",
    // The clocksource watchdog waits for another processor with interrupts off. Early in the boot
    // its time-out counts ticks, so it waits for ever if that processor is in `stop_machine`.
    "tsc=nowatchdog",
];

/// The `CONFIG_HZ` of the guests' kernels. With a higher one, `udelay()` waits longer than it must.
const HZ: u64 = 250;

/// Tells an emulated guest on the free clock the rate of its TSC, which is the host's.
///
/// The kernel would measure it against the PIT. If the host stops QEMU at the start of that, the
/// rate comes out up to 50 times too low, and the guest's time runs that much too fast.
///
/// `lpj` is the same rate per jiffy. A processor that starts after the boot would measure it
/// against jiffies, which stand still while the boot processor is idle.
pub fn tsc_rate() -> Option<String> {
    let cpuinfo = fs::read_to_string("/proc/cpuinfo").ok()?;
    let khz = tsc_khz(&cpuinfo)?;
    let lpj = u64::from(khz) * 1000 / HZ;
    Some(format!("tsc_early_khz={khz} lpj={lpj}"))
}

/// All that an emulated guest on the free clock needs, as part of a command line.
pub fn for_emulation() -> String {
    let rate = tsc_rate();
    [PARAMETERS, rate.as_deref().as_slice()].concat().join(" ")
}

/// On x86, `bogomips` is twice the TSC's rate in MHz. `cpu MHz` varies with the load.
fn tsc_khz(cpuinfo: &str) -> Option<u32> {
    let line = cpuinfo.lines().find(|line| line.starts_with("bogomips"))?;
    let bogomips: f64 = line.split_once(':')?.1.trim().parse().ok()?;
    Some((bogomips * 500.0).round() as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_half_the_bogomips() {
        let cpuinfo = "processor\t: 0\ncpu MHz\t\t: 400.000\nbogomips\t: 4890.82\n";
        assert_eq!(tsc_khz(cpuinfo), Some(2_445_410));
    }

    #[test]
    fn a_host_that_states_no_rate_leaves_it_to_the_guest() {
        assert_eq!(tsc_khz("processor\t: 0\n"), None);
        assert_eq!(tsc_khz("bogomips\t: unknown\n"), None);
    }
}
