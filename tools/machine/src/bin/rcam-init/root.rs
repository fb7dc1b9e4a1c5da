// SPDX-License-Identifier: GPL-2.0

//! The guest's file systems.
//!
//! `tools/env/initramfs` supplies `/boot`, the modules that the mounts below need, and `/layer`,
//! the files to lay over the Debian tree.

use std::ffi::CString;
use std::fs::{self, File};
use std::os::unix::fs::{chroot, symlink};
use std::path::{Path, PathBuf};
use std::{env, io};

use anyhow::{Context, Result};
use rcam_machine::protocol::{add_on_tag, share_tag, ADD_ON_COUNT, TREE_TAG};
use rustix::mount::{mount_bind, mount_move, MountFlags};

const NINE_P: &str = "trans=virtio,version=9p2000.L,msize=512000";

/// Type, mount point and options of the file systems that live in the guest's kernel.
const VIRTUAL: &[(&str, &str, &str)] = &[
    ("proc", "/proc", ""),
    ("sysfs", "/sys", ""),
    ("debugfs", "/sys/kernel/debug", ""),
    ("configfs", "/sys/kernel/config", ""),
    ("devtmpfs", "/dev", ""),
    ("devpts", "/dev/pts", ""),
    ("tmpfs", "/dev/shm", ""),
    ("tmpfs", "/run", "mode=755"),
    ("tmpfs", "/tmp", ""),
];

/// The links that udev would make.
const LINKS: &[(&str, &str)] = &[
    ("/dev/fd", "/proc/self/fd"),
    ("/dev/stdin", "/proc/self/fd/0"),
    ("/dev/stdout", "/proc/self/fd/1"),
    ("/dev/stderr", "/proc/self/fd/2"),
];

/// Moves from the initramfs to the Debian tree and its add-ons, made writable by a layer in memory.
pub fn assemble() -> Result<()> {
    load_boot_modules()?;

    let mut lower = mount_layer(TREE_TAG)?;
    let add_ons = env::var(ADD_ON_COUNT).map_or(Ok(0), |count| count.parse())?;
    for index in 0..add_ons {
        lower = format!("{}:{lower}", mount_layer(&add_on_tag(index))?);
    }
    mount("tmpfs", "tmpfs", "/changes", "")?;
    fs::create_dir("/changes/upper")?;
    fs::create_dir("/changes/work")?;
    let layers = format!("lowerdir=/layer:{lower},upperdir=/changes/upper,workdir=/changes/work");
    mount("overlay", "overlay", "/new", &layers)?;
    // A write to the checkout should fail, rather than seem to work and vanish.
    mount_bind(format!("/{TREE_TAG}/opt/rcam"), "/new/opt/rcam")
        .context("cannot mount /opt/rcam")?;

    env::set_current_dir("/new")?;
    mount_move(".", "/").context("cannot replace the root")?;
    chroot(".")?;

    for (kind, target, options) in VIRTUAL {
        mount(kind, kind, target, options)?;
    }
    for (link, target) in LINKS {
        symlink(target, link)?;
    }
    Ok(rustix::system::sethostname(b"rcam-vm")?)
}

/// Mounts the host's shared directories, uncached so that a crash loses nothing.
pub fn mount_shares(shares: &[PathBuf]) -> Result<()> {
    for (index, target) in shares.iter().enumerate() {
        mount("9p", &share_tag(index), target, NINE_P)?;
    }
    Ok(())
}

/// Mounts a directory of the host's that does not change, and returns the mount point.
fn mount_layer(tag: &str) -> Result<String> {
    let target = format!("/{tag}");
    mount("9p", tag, &target, &format!("{NINE_P},cache=loose,ro"))?;
    Ok(target)
}

/// The names sort in the order of dependency.
fn load_boot_modules() -> Result<()> {
    let mut modules = fs::read_dir("/boot")?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    modules.sort();
    for module in modules {
        rustix::system::finit_module(File::open(&module)?, c"", 0)
            .with_context(|| format!("cannot load {}", module.display()))?;
    }
    Ok(())
}

fn mount(kind: &str, source: &str, target: impl AsRef<Path>, options: &str) -> Result<()> {
    let target = target.as_ref();
    let options = CString::new(options)?;
    fs::create_dir_all(target)
        .and_then(|()| {
            Ok(rustix::mount::mount(
                source,
                target,
                kind,
                MountFlags::empty(),
                &*options,
            )?)
        })
        .with_context(|| format!("cannot mount {}", target.display()))
}
