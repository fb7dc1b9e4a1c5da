// SPDX-License-Identifier: GPL-2.0

//! Page faults that last for as long as a test likes, through userfaultfd.

use super::{
    unchecked::ioctl,
    user_memory::{UserMemory, PAGE},
};
use crate::system::PATIENCE;
use nix::{
    errno::Errno,
    libc,
    poll::{self, PollFd, PollFlags, PollTimeout},
};
use std::os::fd::{AsFd, FromRawFd, OwnedFd};

// From `linux/userfaultfd.h`. Each of these requests takes a structure of 64-bit fields.
const UFFD_API: u64 = 0xaa;
const UFFDIO_API: u32 = 0xc018_aa3f;
const UFFDIO_REGISTER: u32 = 0xc020_aa00;
const UFFDIO_REGISTER_MODE_MISSING: u64 = 1;
const UFFDIO_COPY: u32 = 0xc028_aa03;

/// The last page of a [`UserMemory`], taken away. Whoever touches it sleeps until it is back.
///
/// Dropping this wakes the sleepers too, with a page of zeros.
pub struct MissingPage {
    userfaultfd: OwnedFd,
    memory: UserMemory,
    contents: Vec<u8>,
}

impl MissingPage {
    /// Takes the page away.
    pub fn take_from(memory: &UserMemory) -> Self {
        let mut contents = memory.contents();
        let contents = contents.split_off(contents.len() - PAGE);
        let page = memory.last_page();

        // SAFETY: The call takes only flags, and nothing else knows of the descriptor it opens.
        let userfaultfd = unsafe {
            let fd = libc::syscall(libc::SYS_userfaultfd, libc::O_CLOEXEC | libc::O_NONBLOCK);
            OwnedFd::from_raw_fd(Errno::result(fd).expect("userfaultfd") as i32)
        };

        let mut api = [UFFD_API, 0, 0];
        let mut range = [page as u64, PAGE as u64, UFFDIO_REGISTER_MODE_MISSING, 0];
        // SAFETY: The arrays have the layouts of `uffdio_api` and `uffdio_register`. The page stays
        // mapped, and the kernel may change its contents at any time.
        unsafe {
            ioctl(&userfaultfd, UFFDIO_API, &mut api).expect("UFFDIO_API");
            ioctl(&userfaultfd, UFFDIO_REGISTER, &mut range).expect("UFFDIO_REGISTER");
            Errno::result(libc::madvise(page.cast(), PAGE, libc::MADV_DONTNEED)).expect("madvise");
        }
        Self {
            userfaultfd,
            memory: memory.clone(),
            contents,
        }
    }

    /// Waits until a thread has touched the page.
    #[track_caller]
    pub fn wait_for_fault(&self) {
        let timeout = PollTimeout::try_from(PATIENCE).expect("a reasonable timeout");
        let mut fds = [PollFd::new(self.userfaultfd.as_fd(), PollFlags::POLLIN)];
        poll::poll(&mut fds, timeout).expect("poll");
        let happened = fds[0].revents();
        assert_eq!(happened, Some(PollFlags::POLLIN), "waiting for a fault");
    }

    /// Puts the page back as it was.
    #[track_caller]
    pub fn supply(&self) {
        let (to, from) = (self.memory.last_page(), self.contents.as_ptr());
        let mut copy = [to as u64, from as u64, PAGE as u64, 0, 0];
        // SAFETY: The array has the layout of `uffdio_copy`. `contents` is a page long, and
        // `memory` keeps the destination mapped, which the kernel may write to at any time.
        unsafe { ioctl(&self.userfaultfd, UFFDIO_COPY, &mut copy) }.expect("UFFDIO_COPY");
    }
}
