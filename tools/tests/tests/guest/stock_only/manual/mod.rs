// SPDX-License-Identifier: GPL-2.0

//! The manual's commands, which are taken from their pages and run as they are written there.
//!
//! [`page`] finds the commands, [`terminal`] runs them, and [`footage`] has the files that they
//! name. Each other module tests one page.

mod footage;
mod page;
mod rcam_feed;
mod rcam_v4l2loopback;
mod rcamctl;
mod terminal;
