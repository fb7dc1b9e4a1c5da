// SPDX-License-Identifier: GPL-2.0

//! A writer cannot outlive the call that holds the queue's lock.

// error: lifetime may not live long enough

use media::vb2::Writer;

fn keep(writer: Writer<'_>) -> Writer<'static> {
    writer
}
