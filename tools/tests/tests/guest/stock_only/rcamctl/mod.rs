// SPDX-License-Identifier: GPL-2.0

//! rcamctl, as a user runs it. Its parsers have their tests in `tools/rcamctl`.

mod copies;
mod damage;
mod following;
mod idle;
mod lifecycle;
mod play;
pub mod rig;
mod run;
mod share;
mod signals;
mod tuned;
