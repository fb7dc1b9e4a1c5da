// SPDX-License-Identifier: GPL-2.0

//! Memory cgroups.

use super::{check_clean_up, Vm};
use nix::mount::{self, MsFlags};
use std::{
    fs, io,
    marker::PhantomData,
    path::{Path, PathBuf},
    process,
};

const ROOT: &str = "/sys/fs/cgroup";
const NAME: &str = "rcam-tests";

/// A memory cgroup. Dropping this takes the process out of it, and removes it.
pub struct Cgroup<'vm> {
    path: PathBuf,
    _vm: PhantomData<&'vm Vm>,
}

impl<'vm> Cgroup<'vm> {
    /// Mounts the hierarchy, and makes the cgroup. There can be one at a time.
    fn new(_vm: &'vm Vm) -> Self {
        let kind = Some("cgroup2");
        mount::mount(kind, ROOT, kind, MsFlags::empty(), None::<&str>).expect("mount cgroup2");
        let root = Path::new(ROOT);
        let this = Self {
            path: root.join(NAME),
            _vm: PhantomData,
        };
        fs::write(root.join("cgroup.subtree_control"), "+memory").expect("the memory controller");
        fs::create_dir(&this.path).expect("make a cgroup");
        this
    }

    /// A cgroup with this process in it. It has no limit, so nothing in it is ever killed.
    pub fn around_this_process(vm: &'vm Vm) -> Self {
        let this = Self::new(vm);
        Self::join(&this.path).expect("join the cgroup");
        this
    }

    /// A cgroup of at most `bytes`, for another process to [join](Self::join).
    pub fn limited(vm: &'vm Vm, bytes: u64) -> Self {
        let this = Self::new(vm);
        fs::write(this.path.join("memory.max"), bytes.to_string()).expect("memory.max");
        this
    }

    /// Moves this process into the cgroup at `path`.
    pub fn join(path: &Path) -> io::Result<()> {
        fs::write(path.join("cgroup.procs"), process::id().to_string())
    }

    /// The cgroup's directory.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The bytes that are charged to it.
    pub fn charge(&self) -> u64 {
        self.number("memory.current", "")
    }

    /// How often an allocation has met the limit.
    pub fn times_at_limit(&self) -> u64 {
        self.number("memory.events", "max ")
    }

    /// How many of its processes have been killed for want of memory.
    pub fn kills(&self) -> u64 {
        self.number("memory.events", "oom_kill ")
    }

    fn number(&self, file: &str, prefix: &str) -> u64 {
        let text = fs::read_to_string(self.path.join(file)).expect(file);
        let value = text.lines().find_map(|line| line.strip_prefix(prefix));
        value.and_then(|value| value.parse().ok()).expect(&text)
    }
}

impl Drop for Cgroup<'_> {
    fn drop(&mut self) {
        check_clean_up("leave the cgroup", Self::join(Path::new(ROOT)));
        check_clean_up("remove the cgroup", fs::remove_dir(&self.path));
        check_clean_up("unmount cgroup2", mount::umount(ROOT));
    }
}
