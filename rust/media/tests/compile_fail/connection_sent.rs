// SPDX-License-Identifier: GPL-2.0

//! A connection cannot leave the thread that holds the async core's lock.

// error: cannot be shared between threads safely

use media::v4l2::notifier::Connection;

fn share(connection: &Connection<'_>) {
    fn send(_: impl Send) {}
    send(connection);
}
