// SPDX-License-Identifier: GPL-2.0

//! Where the kernel's functions are.

use std::{fs, ops::Range, sync::LazyLock};

/// The address and name of each function, in the order of addresses.
///
/// It is read once, which is slow. The C core's modules stay where they are, unlike ours.
static FUNCTIONS: LazyLock<Vec<(u64, String)>> = LazyLock::new(|| {
    let symbols = fs::read_to_string("/proc/kallsyms").unwrap();
    let mut functions: Vec<_> = symbols.lines().filter_map(function).collect();
    functions.sort_by_key(|&(address, _)| address);
    functions
});

fn function(line: &str) -> Option<(u64, String)> {
    let mut words = line.split_ascii_whitespace();
    let (address, kind, name) = (words.next()?, words.next()?, words.next()?);
    let address = u64::from_str_radix(address, 16).ok()?;
    matches!(kind, "t" | "T").then(|| (address, name.to_owned()))
}

fn addresses(name: &str) -> Range<u64> {
    let mut rest = FUNCTIONS.iter().skip_while(|(_, other)| other != name);
    let start = rest.next().expect(name).0;
    start..rest.find(|(address, _)| *address > start).expect(name).0
}

/// The shortest range of addresses that has the code of all these functions.
pub fn span(names: &[&str]) -> Range<u64> {
    let ranges = names.iter().map(|name| addresses(name));
    let span = ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    span.unwrap_or(0..0)
}
