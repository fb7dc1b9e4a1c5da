// SPDX-License-Identifier: GPL-2.0

//! Generates bindings for the user-space headers, with the bindgen that builds the kernel.

use std::{env, path::PathBuf, process::Command};

fn main() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let header = env::current_dir().expect("no directory").join("uapi.h");

    let status = Command::new("bindgen")
        .arg(header)
        .args(["--output", "uapi.rs", "--rust-target", "1.85"])
        .args([
            "--allowlist-file",
            ".*(dma-buf|i2c|media|rcam|v4l2|videodev2).*",
        ])
        .args(["--no-doc-comments", "--no-prepend-enum-name"])
        .args(["--with-derive-default", "--with-derive-partialeq"])
        // Ioctl numbers and fourccs come from function-like macros, which only Clang can expand.
        .arg("--clang-macro-fallback")
        // Unions become plain storage, none of which can be uninitialised: see `sys::union`.
        .arg("--disable-untagged-union")
        .current_dir(out)
        .status()
        .expect("cannot run bindgen; build through tools/env/enter");
    assert!(status.success(), "bindgen failed: {status}");

    println!("cargo::rerun-if-changed=uapi.h");
    println!("cargo::rerun-if-changed=../../include/uapi/linux/rcam.h");
}
