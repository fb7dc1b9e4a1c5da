// SPDX-License-Identifier: GPL-2.0

//! Recognises the kernel's bug reports in its log.

/// How the first line of a report begins.
const OPENINGS: &[&str] = &[
    // WARN(), BUG(), and through them list, object and DMA API debugging.
    "------------[ cut here ]",
    // Also lockdep.
    "WARNING:",
    // Also KASAN, bad page accesses and sleeping in atomic context.
    "BUG:",
    "kernel BUG at",
    "Oops:",
    // A bad access on arm64, and then its other exceptions.
    "Unable to handle kernel",
    "Internal error:",
    "SError Interrupt",
    "Unhandled 64-bit",
    "Insufficient stack space",
    "PANIC: double fault",
    "Kernel panic",
    "rust_kernel: panicked",
    "UBSAN:",
    "watchdog: BUG:",
    "INFO: task ",
    "INFO: trying to register non-static key",
    "rcu: INFO:",
    // The checker has given up, so its silence would mean nothing.
    "DMA-API: debugging out of memory",
    "DMA-API: cacheline tracking ENOMEM",
];

/// How many lines to show from before a report.
const CONTEXT: usize = 10;

/// The log from shortly before its first report, if it has one.
pub fn find(log: &str) -> Option<Vec<&str>> {
    let first = log.lines().position(opens_report)?;
    Some(log.lines().skip(first.saturating_sub(CONTEXT)).collect())
}

fn opens_report(line: &str) -> bool {
    let message = line
        .strip_prefix('[')
        .and_then(|stamped| stamped.split_once("] "))
        .map_or(line, |(_time, message)| message);
    OPENINGS.iter().any(|opening| message.starts_with(opening))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reports_are_found() {
        for line in [
            "[    4.100000] WARNING: possible circular locking dependency detected",
            "[    4.100000] BUG: sleeping function called from invalid context at mm/slab.h:1",
            "[  104.100000] UBSAN: shift-out-of-bounds in drivers/media/a.c:1:2",
            "[12345.100000] INFO: task v4l2-ctl:90 blocked for more than 120 seconds.",
            "------------[ cut here ]------------",
        ] {
            assert_eq!(find(line), Some(vec![line]));
        }
    }

    #[test]
    fn ordinary_messages_are_not_reports() {
        let log = "\
[    0.100000] RETBleed: WARNING: Spectre v2 mitigation leaves CPU vulnerable
[    0.200000] DMA-API: debugging enabled by kernel config
[    4.100000] rcam: loading out-of-tree module taints kernel.
[    4.200000] DEBUG: nothing to see";
        assert_eq!(find(log), None);
    }

    #[test]
    fn an_oops_on_arm64_begins_with_its_cause() {
        let causes = [
            "Unable to handle kernel paging request at virtual address fffffdffc3806000",
            "Internal error: Oops - Undefined instruction: 0000000002000000 [#1]  SMP",
            "SError Interrupt on CPU0, code 0x00000000be000000 -- SError",
        ];
        for cause in causes {
            let details = "[    3.493519] a register\n".repeat(50);
            let log = format!("[    3.493437] {cause}\n{details}[    3.504304] Kernel panic\n");
            assert_eq!(find(&log), Some(log.lines().collect()));
        }
    }

    #[test]
    fn a_report_comes_with_what_surrounds_it() {
        let log = "old\n".repeat(50) + &"recent\n".repeat(CONTEXT) + "BUG: here\ntrace\n";
        let expected = [&["recent"; CONTEXT][..], &["BUG: here", "trace"]].concat();
        assert_eq!(find(&log), Some(expected));
    }
}
