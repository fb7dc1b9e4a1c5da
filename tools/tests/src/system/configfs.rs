// SPDX-License-Identifier: GPL-2.0

//! The simulator's directory in configfs.

use super::{check_clean_up, errno, module, Vm};
use nix::Result;
use std::{
    fs::{self, File},
    io::Write,
    marker::PhantomData,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU32, Ordering},
};

const ROOT: &str = "/sys/kernel/config/rcam_sim";

/// The directory that describes one camera. Dropping this removes it.
pub struct Item<'vm> {
    path: PathBuf,
    _vm: PhantomData<&'vm Vm>,
}

impl<'vm> Item<'vm> {
    /// Makes a directory with a name of its own.
    pub fn new(vm: &'vm Vm) -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        Self::named(vm, &format!("item{}", NEXT.fetch_add(1, Ordering::Relaxed)))
    }

    /// Makes the directory `name`.
    pub fn named(vm: &'vm Vm, name: &str) -> Self {
        module::require_simulator(vm);
        let path = Path::new(ROOT).join(name);
        fs::create_dir(&path).expect("mkdir in configfs");
        Self {
            path,
            _vm: PhantomData,
        }
    }

    /// Reads an attribute.
    #[track_caller]
    pub fn read(&self, attribute: &str) -> String {
        self.try_read(attribute).expect(attribute)
    }

    /// Reads an attribute that may refuse.
    pub fn try_read(&self, attribute: &str) -> Result<String> {
        fs::read_to_string(self.path.join(attribute)).map_err(errno)
    }

    /// Writes an attribute, in a single system call.
    #[track_caller]
    pub fn write(&self, attribute: &str, value: impl AsRef<[u8]>) -> Result<()> {
        let path = self.path.join(attribute);
        let mut file = File::options().write(true).open(path).map_err(errno)?;
        let written = file.write(value.as_ref()).map_err(errno)?;
        assert_eq!(written, value.as_ref().len(), "short write to {attribute}");
        Ok(())
    }
}

impl Drop for Item<'_> {
    fn drop(&mut self) {
        check_clean_up("rmdir in configfs", fs::remove_dir(&self.path));
    }
}
