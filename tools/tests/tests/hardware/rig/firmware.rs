// SPDX-License-Identifier: GPL-2.0

//! The mt9m114's firmware, as far as its driver waits for it.

use rcam_tests::system::I2cRegisters;
use std::{
    sync::mpsc::{self, RecvTimeoutError, Sender},
    thread::{self, JoinHandle},
    time::Duration,
};

const COMMAND_REGISTER: u16 = 0x0080;
const DONE: [u8; 2] = [0x80, 0x00];
const PERIOD: Duration = Duration::from_millis(20);

/// Reports each command as done, until it is dropped.
pub struct Firmware(Option<(Sender<()>, JoinHandle<()>)>);

impl Firmware {
    pub fn run(registers: I2cRegisters) -> Self {
        registers.write(COMMAND_REGISTER, &DONE);
        let (running, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            while stopped.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                if registers.read(COMMAND_REGISTER) != DONE {
                    registers.write(COMMAND_REGISTER, &DONE);
                }
            }
        });
        Self(Some((running, thread)))
    }
}

impl Drop for Firmware {
    fn drop(&mut self) {
        let (running, thread) = self.0.take().unwrap();
        drop(running);
        thread.join().unwrap();
    }
}
