// SPDX-License-Identifier: GPL-2.0

//! The kernel log.

use nix::libc::{LOG_PRIMASK, LOG_WARNING, O_NONBLOCK};
use std::{
    fs::File,
    io::{ErrorKind, Read, Seek, SeekFrom},
    os::unix::fs::OpenOptionsExt,
};

struct Message {
    level: i32,
    /// Whether this is the rest of a line that another message has interrupted.
    is_continuation: bool,
    text: String,
}

impl Message {
    /// See `Documentation/ABI/testing/dev-kmsg`.
    fn parse(record: &str) -> Option<Self> {
        let (prefix, text) = record.lines().next()?.split_once(';')?;
        let priority: i32 = prefix.split(',').next()?.parse().ok()?;
        Some(Self {
            level: priority & LOG_PRIMASK,
            is_continuation: prefix.split(',').nth(3)? == "c",
            text: text.to_owned(),
        })
    }

    /// A continuation gets the default level, which is that of a warning. Only the beginning of
    /// its line, which is a message of its own, has the real one.
    fn is_complaint(&self) -> bool {
        self.level <= LOG_WARNING && !self.is_continuation
    }
}

/// The messages that were logged since this value was made, and that nobody has claimed.
pub(super) struct Log {
    kmsg: File,
    unclaimed: Vec<Message>,
}

impl Log {
    pub(super) fn watch() -> Self {
        let mut kmsg = File::options()
            .read(true)
            .custom_flags(O_NONBLOCK)
            .open("/dev/kmsg")
            .expect("open /dev/kmsg");
        kmsg.seek(SeekFrom::End(0)).expect("seek in /dev/kmsg");
        Self {
            kmsg,
            unclaimed: Vec::new(),
        }
    }

    fn catch_up(&mut self) {
        let mut record = [0; 8192];
        loop {
            let message = match self.kmsg.read(&mut record) {
                Ok(len) => Message::parse(&String::from_utf8_lossy(&record[..len]))
                    .expect("a well-formed record"),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                // The ring buffer wrapped, and what it lost may have been a warning.
                Err(error) if error.kind() == ErrorKind::BrokenPipe => Message {
                    level: LOG_WARNING,
                    is_continuation: false,
                    text: "(the log overflowed)".to_owned(),
                },
                Err(error) => panic!("read /dev/kmsg: {error}"),
            };
            // The test harness shows this if the test fails.
            println!("kernel <{}> {}", message.level, message.text);
            self.unclaimed.push(message);
        }
    }

    /// Claims the oldest message that contains all of `words`, if there is one.
    pub(super) fn claim(&mut self, words: &[&str]) -> bool {
        self.catch_up();
        let matches = |message: &Message| words.iter().all(|word| message.text.contains(word));
        let found = self.unclaimed.iter().position(matches);
        found.map(|index| self.unclaimed.remove(index)).is_some()
    }

    /// Claims the oldest run of messages from one that contains `first` to one that contains `last`,
    /// if there is one.
    pub(super) fn claim_report(&mut self, first: &str, last: &str) -> Option<()> {
        self.catch_up();
        let find = |messages: &[Message], text| messages.iter().position(|m| m.text.contains(text));
        let start = find(&self.unclaimed, first)?;
        let end = start + find(&self.unclaimed[start..], last)?;
        self.unclaimed.drain(start..=end);
        Some(())
    }

    /// Fails with the unclaimed messages of level warning or worse, if there are any.
    pub(super) fn check_silence(&mut self) -> Result<(), Vec<&str>> {
        self.catch_up();
        let complaints = self.unclaimed.iter().filter(|m| m.is_complaint());
        let texts: Vec<_> = complaints.map(|m| m.text.as_str()).collect();
        match texts.is_empty() {
            true => Ok(()),
            false => Err(texts),
        }
    }
}
