// SPDX-License-Identifier: GPL-2.0

//! The feed: an output node whose frames are the scene in front of one or more sensors.

mod controls;
mod formats;
mod frame;
mod hub;
mod intake;
mod ioctl;
mod node;
mod reserve;
mod tap;

use kernel::{device::Core, platform, prelude::*};
use media::{
    helpers::output,
    sim::board,
    v4l2::{self, video, Identity},
};
use node::Feed;

pub(crate) use formats::Formats;
pub(crate) use frame::FedFrame;
pub(crate) use hub::{FeedGuard, Hub};
pub(crate) use node::Wiring;
pub(crate) use tap::{FollowedMode, Reader, Tap};

pub(crate) const DRIVER_NAME: &CStr = c"rcam-sim-feed";

pub(crate) struct Driver;

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let dev = pdev.as_ref();
        let wiring: &Wiring = board::wiring(dev)?;
        let node = video::Builder::new()
            .controls(controls::handler(dev, wiring.hub.clone())?)
            .number(wiring.node)
            .event(wiring.hub.reader_event.clone());

        let [driver, card] = &*wiring.names;
        let device = v4l2::Device::register(dev, Identity { driver, card })?;
        output::register(node, device, Feed::new(dev, wiring)?)?;
        Ok(Self)
    }
}
