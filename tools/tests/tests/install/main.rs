// SPDX-License-Identifier: GPL-2.0

//! Installing rcam on the machines that `tools/install/tests/disk` has made.
//!
//! Each boot runs the tests of one module in the order of their names. Debian 13 boots three times:
//! a way of installing spans two boots, so that its cameras can be seen to come back. Debian
//! testing boots once.

mod kernel;
mod machine;
mod rcamctl;

mod boot_1;
mod boot_2;
mod boot_3;
mod testing;
