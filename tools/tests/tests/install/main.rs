// SPDX-License-Identifier: GPL-2.0

//! Installing rcam on the machine that `tools/install/tests/disk` has made.
//!
//! The machine boots three times, and each boot runs the tests of one module in the order of their
//! names. A way of installing spans two boots, so that its cameras can be seen to come back.

mod machine;
mod rcamctl;

mod boot_1;
mod boot_2;
mod boot_3;
