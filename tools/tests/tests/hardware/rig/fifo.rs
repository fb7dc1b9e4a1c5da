// SPDX-License-Identifier: GPL-2.0

//! The FIFO that every camera's pixels come from.
//!
//! QEMU has no camera receiver. But the SD host has a FIFO that the DMA controller can read, and
//! the test decides what comes out of it by writing that to the card first. When the FIFO has run
//! dry it yields zeros.

use super::gpio::Gpio;
use rcam_tests::system::{Registers, Vm};
use std::sync::atomic::{AtomicU32, Ordering};

const BASE: u32 = 0x3f20_2000;
const SDCMD: usize = 0x00;
const SDARG: usize = 0x04;
const SDRSP0: usize = 0x10;
const SDHBCT: usize = 0x3c;
const SDDATA: usize = 0x40;
const SDHBLC: usize = 0x50;

const NEW: u32 = 1 << 15;
const FAILED: u32 = 1 << 14;
const NO_RESPONSE: u32 = 1 << 10;
const LONG_RESPONSE: u32 = 1 << 9;
const WRITE: u32 = 1 << 7;
const READ: u32 = 1 << 6;

const GO_IDLE_STATE: u32 = NO_RESPONSE;
const ALL_SEND_CID: u32 = 2 | LONG_RESPONSE;
const SEND_RELATIVE_ADDR: u32 = 3;
const SELECT_CARD: u32 = 7;
const STOP_TRANSMISSION: u32 = 12;
const READ_MULTIPLE_BLOCK: u32 = 18 | READ;
const WRITE_MULTIPLE_BLOCK: u32 = 25 | WRITE;
const SD_SEND_OP_COND: u32 = 41;
const APP_CMD: u32 = 55;

const ANY_VOLTAGE: u32 = 0x00ff_8000;
const BLOCK: usize = 512;
const FIFO_WORDS: usize = 16;

pub struct Fifo(Registers);

impl Fifo {
    /// Makes up `count` frames of `len` bytes, has the FIFO yield them next, and returns them.
    ///
    /// No two words are the same, here or in an earlier call, so a word in the wrong place shows.
    pub fn supply(vm: &Vm, count: usize, len: usize) -> Vec<Vec<u8>> {
        static NEXT: AtomicU32 = AtomicU32::new(1);

        assert_eq!(count * len % BLOCK, 0, "the card takes whole blocks");
        let total = (count * len / 4) as u32;
        let first = NEXT.fetch_add(total, Ordering::Relaxed);
        // An odd factor permutes the numbers, and makes all four bytes vary.
        let scramble = |n: u32| n.wrapping_mul(0x9e37_79b9);
        let words: Vec<_> = (first..first + total).map(scramble).collect();

        Self::with_card(vm).replay(&words);
        let bytes = |frame: &[u32]| frame.iter().flat_map(|word| word.to_le_bytes()).collect();
        words.chunks(len / 4).map(bytes).collect()
    }

    /// Empties the FIFO, and takes the card from any state to that for transfers.
    fn with_card(vm: &Vm) -> Self {
        let gpio = Gpio::new(vm);
        (48..=53).for_each(|pin| gpio.select_alt0(pin));

        let host = Self(Registers::map(vm, BASE));
        host.0.write(SDHBLC, 0);
        for _ in 0..FIFO_WORDS {
            host.0.read(SDDATA);
        }
        host.command(GO_IDLE_STATE, 0);
        host.command(APP_CMD, 0);
        host.command(SD_SEND_OP_COND, ANY_VOLTAGE);
        host.command(ALL_SEND_CID, 0);
        let address = host.command(SEND_RELATIVE_ADDR, 0) & 0xffff_0000;
        host.command(SELECT_CARD, address);
        host
    }

    /// Writes `words` to the card, and starts to read them back.
    fn replay(&self, words: &[u32]) {
        let start = |command| {
            self.0.write(SDHBCT, BLOCK as u32);
            self.0.write(SDHBLC, (size_of_val(words) / BLOCK) as u32);
            self.command(command, 0);
        };
        start(WRITE_MULTIPLE_BLOCK);
        words.iter().for_each(|&word| self.0.write(SDDATA, word));
        self.command(STOP_TRANSMISSION, 0);
        start(READ_MULTIPLE_BLOCK);
    }

    /// Returns the card's response, which QEMU has ready at once.
    #[track_caller]
    fn command(&self, command: u32, argument: u32) -> u32 {
        self.0.write(SDARG, argument);
        self.0.write(SDCMD, command | NEW);
        assert_eq!(self.0.read(SDCMD) & (NEW | FAILED), 0, "{command:#x}");
        self.0.read(SDRSP0)
    }
}
