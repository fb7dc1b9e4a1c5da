// SPDX-License-Identifier: GPL-2.0

//! The parts of `rcamctl`.

#![forbid(unsafe_code)]

pub mod cli;
pub mod commands;
