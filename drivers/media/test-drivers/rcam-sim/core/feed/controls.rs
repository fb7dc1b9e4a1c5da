// SPDX-License-Identifier: GPL-2.0

//! The controls of a feed.

use super::Hub;
use kernel::{device::Device, prelude::*, sync::Arc};
use media::v4l2::ctrl::{Control, Controls, Handler, Id, Operations};

// The `RCAM_CID_FEED_*` of `include/uapi/linux/rcam.h`.
const FLUSH: Id = Id::user(0xe100);
const IDLE_PICTURE: Id = Id::user(0xe101);

const TABLE: &[Control] = &[
    Control::button(FLUSH).named(c"Flush"),
    Control::boolean(IDLE_PICTURE)
        .named(c"Idle Picture")
        .volatile(),
];

pub(super) fn handler(dev: &Device, hub: Arc<Hub>) -> Result<Handler> {
    Handler::new(dev, TABLE, FeedControls(hub))
}

struct FeedControls(Arc<Hub>);

impl Operations for FeedControls {
    fn s_ctrl(&mut self, id: Id, controls: &mut Controls<'_>) -> Result {
        match id {
            FLUSH => self.0.with(|it, now| it.playout.flush(now)),
            _ if controls.get(IDLE_PICTURE)? != 0 => self.0.keep_idle_picture()?,
            _ => self.0.with(|it, now| it.playout.set_idle(None, now)),
        }
        Ok(())
    }

    fn g_volatile_ctrl(&mut self, _id: Id) -> Result<i64> {
        Ok(self.0.with(|it, _| it.playout.idle().is_some()).into())
    }
}
