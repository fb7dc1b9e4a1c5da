// SPDX-License-Identifier: GPL-2.0

//! Lends the host's terminal to the guest's shell.

use std::io::{self, IsTerminal};

use rcam_machine::protocol::Window;
use rustix::termios::{tcgetattr, tcgetwinsize, tcsetattr, OptionalActions, Termios};

/// The size of our terminal, if both input and output are one.
pub fn window() -> Option<Window> {
    let size = tcgetwinsize(io::stdout()).ok()?;
    io::stdin().is_terminal().then_some(Window {
        rows: size.ws_row,
        columns: size.ws_col,
    })
}

/// While this lives, every key goes to the guest, Ctrl-C included.
pub struct Raw(Termios);

impl Raw {
    pub fn enable() -> io::Result<Self> {
        let saved = tcgetattr(io::stdin())?;
        let mut raw = saved.clone();
        raw.make_raw();
        tcsetattr(io::stdin(), OptionalActions::Drain, &raw)?;
        Ok(Self(saved))
    }
}

impl Drop for Raw {
    fn drop(&mut self) {
        // This fails only if the terminal is gone.
        let _ = tcsetattr(io::stdin(), OptionalActions::Drain, &self.0);
    }
}
