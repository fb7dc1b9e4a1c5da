// SPDX-License-Identifier: GPL-2.0

//! The calls that a program has made, for whoever has to repeat them.

use super::{knowledge::word, program::File};
use rcam_tests::{raw::Ioctl, Errno};
use std::{
    env, fmt,
    io::{self, Write},
    thread,
};

pub enum Arguments {
    Ioctl(Ioctl),
    Numbers([u32; 2]),
}

struct Entry {
    file: File,
    name: &'static str,
    arguments: Arguments,
    error: Option<Errno>,
}

/// Shows the calls of the last program if the test fails.
pub struct Trace {
    entries: Vec<Entry>,
    /// Whether to show each call before it is made, which a crash of the kernel cannot hide.
    live: bool,
}

impl Trace {
    pub fn new() -> Self {
        Self {
            entries: Vec::new(),
            live: env::var_os("RCAM_FUZZ_TRACE").is_some(),
        }
    }

    /// Shows `text` if the test fails, or at once if the trace is live.
    pub fn remark(&self, text: &str) {
        match self.live {
            true => show(text),
            false => println!("{text}"),
        }
    }

    pub fn next_program(&mut self) {
        self.entries.clear();
        if self.live {
            show("all files are closed");
        }
    }

    pub fn begin(&mut self, file: File, name: &'static str, arguments: Arguments) {
        let entry = Entry {
            file,
            name,
            arguments,
            error: None,
        };
        if self.live {
            show(&entry.to_string());
        }
        self.entries.push(entry);
    }

    pub fn end(&mut self, error: Option<Errno>) {
        self.entries.last_mut().unwrap().error = error;
    }
}

/// The test harness does not hold this back.
fn show(line: &str) {
    io::stderr()
        .write_all(format!("{line}\n").as_bytes())
        .unwrap();
}

impl Drop for Trace {
    fn drop(&mut self) {
        if thread::panicking() {
            println!("the last program:");
            self.entries.iter().for_each(|entry| println!("  {entry}"));
        }
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = if self.file.rival { "'" } else { "" };
        write!(f, "{:?}{mark} {}", self.file.node, self.name)?;
        match &self.arguments {
            Arguments::Numbers([first, second]) => write!(f, " {first:#x} {second:#x}")?,
            Arguments::Ioctl(ioctl) => {
                write!(f, " {:#x} {}", ioctl.request, words(&ioctl.argument))?;
                if !ioctl.array.is_empty() {
                    write!(f, " -> {}", words(&ioctl.array))?;
                }
                if ioctl.missing != 0 {
                    write!(f, " less {} bytes", ioctl.missing)?;
                }
                if ioctl.compat {
                    write!(f, " 32-bit")?;
                }
            }
        }
        self.error.map_or(Ok(()), |error| write!(f, " = {error:?}"))
    }
}

/// The offset and the value of the first words that are not zero.
fn words(bytes: &[u8]) -> String {
    let all = (0..bytes.len() / 4).map(|index| (4 * index, word(bytes, 4 * index)));
    let set = all.filter(|&(_, value)| value != 0).take(64);
    let texts: Vec<_> = set.map(|(at, value)| format!("{at}:{value:#x}")).collect();
    format!("{{{}}}", texts.join(" "))
}
