// SPDX-License-Identifier: GPL-2.0

//! A submitter cannot outlive the call that holds the queue's lock.

// error: lifetime may not live long enough

use media::helpers::capture::Submitter;

fn keep(submitter: Submitter<'_>) -> Submitter<'static> {
    submitter
}
