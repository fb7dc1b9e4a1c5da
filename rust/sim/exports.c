// SPDX-License-Identifier: GPL-2.0
/* Exports the symbols that Kbuild found in the crates and shims. */

#include <linux/export.h>
#include <linux/module.h>

#include "exports_generated.h"

MODULE_DESCRIPTION("Rust support for simulated cameras");
MODULE_LICENSE("GPL");
