// SPDX-License-Identifier: GPL-2.0

//! What all device nodes have in common.

use crate::{
    sys::ioctl::{self, Argument},
    system::errno,
};
use nix::{
    errno::Errno,
    fcntl::{self, FcntlArg, OFlag},
    poll::{self, PollFd, PollFlags, PollTimeout},
    Result,
};
use std::{
    fs::{File, OpenOptions},
    io::{Read, Write},
    os::fd::{AsFd, BorrowedFd},
    path::Path,
    sync::Arc,
    time::Duration,
};

/// An open device node. Clones share the one open file, and so count as one opener.
#[derive(Clone)]
pub struct Node(Arc<File>);

impl Node {
    pub(super) fn open(path: &Path) -> Result<Self> {
        Self::open_with(File::options().read(true).write(true), path)
    }

    pub(super) fn open_with(options: &OpenOptions, path: &Path) -> Result<Self> {
        Ok(Self(Arc::new(options.open(path).map_err(errno)?)))
    }

    /// Makes a request, and returns the argument as the kernel left it.
    #[track_caller]
    pub fn ioctl<T: Argument>(&self, request: u32, mut argument: T) -> Result<T> {
        self.ioctl_in_place(request, &mut argument)?;
        Ok(argument)
    }

    /// Makes a request whose argument is of interest even if it fails.
    #[track_caller]
    pub fn ioctl_in_place<T: Argument>(&self, request: u32, argument: &mut T) -> Result<()> {
        ioctl::call(self.as_fd(), request, argument)
    }

    /// Makes a request as a 32-bit program does.
    #[cfg(target_arch = "x86_64")]
    #[track_caller]
    pub fn ioctl_32_bit<T: Argument + Copy>(&self, request: u32, argument: T) -> Result<T> {
        ioctl::call_32_bit(self.as_fd(), request, argument)
    }

    /// Makes calls fail with `EAGAIN` where they would sleep.
    pub fn set_nonblocking(&self) {
        fcntl::fcntl(self, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).expect("fcntl");
    }

    /// Waits for one of `events` or an error, and returns what happened: nothing, if time ran out.
    pub fn poll(&self, events: PollFlags, timeout: Duration) -> PollFlags {
        let timeout = PollTimeout::try_from(timeout).expect("a reasonable timeout");
        let mut fds = [PollFd::new(self.as_fd(), events)];
        poll::poll(&mut fds, timeout).expect("poll");
        fds[0].revents().expect("known poll flags")
    }

    /// Calls `read()` once, for at most `len` bytes.
    pub fn read(&self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        let len = (&*self.0).read(&mut bytes).map_err(errno)?;
        bytes.truncate(len);
        Ok(bytes)
    }

    /// Calls `write()` once, and returns how many bytes it took.
    pub fn write(&self, bytes: &[u8]) -> Result<usize> {
        (&*self.0).write(bytes).map_err(errno)
    }
}

impl AsFd for Node {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Fails the test if the node at `path` could not be opened.
#[track_caller]
pub(super) fn opened<T>(path: &Path, result: Result<T>) -> T {
    match result {
        Ok(node) => node,
        Err(error) => panic!("open {}: {error}", path.display()),
    }
}

/// Collects what `entry` gives for the indices from 0 on, until it fails with `EINVAL`.
#[track_caller]
pub fn enumerate<T>(mut entry: impl FnMut(u32) -> Result<T>) -> Vec<T> {
    let mut entries = Vec::new();
    for index in 0..1000 {
        match entry(index) {
            Ok(value) => entries.push(value),
            Err(Errno::EINVAL) => return entries,
            Err(error) => panic!("entry {index}: {error}"),
        }
    }
    panic!("the list does not end");
}

/// The string in a C array of `char` or `__u8`, which must be terminated and valid UTF-8.
#[track_caller]
pub fn text<C: Copy + Into<i16>>(array: &[C]) -> String {
    let mut bytes: Vec<_> = array.iter().map(|&c| c.into() as u8).collect();
    let len = bytes.iter().position(|&byte| byte == 0);
    bytes.truncate(len.expect("a terminated string"));
    String::from_utf8(bytes).expect("UTF-8")
}
