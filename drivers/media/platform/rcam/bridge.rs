// SPDX-License-Identifier: GPL-2.0

//! The inputs of a source that is a bridge for TV signals or digital ones.

use crate::firmware;
use kernel::{device::Device, prelude::*, str::CString};
use media::{
    helpers::Chain,
    v4l2::{
        signal::InputStatus,
        subdev::Pad,
        video::{Input, Signals},
    },
};

/// A connector that the firmware names.
struct Connector {
    label: CString,
    /// The number by which the bridge's driver knows it.
    route: u32,
}

/// What the source takes in. A sensor has one input, and no signals.
#[derive(Default)]
pub(crate) struct Bridge {
    pub(crate) signals: Signals,
    connectors: KVec<Connector>,
    input: u32,
}

/// Returns the pad that has the DV timings and the EDID of the bridge whose output is `source`.
pub(crate) fn digital_pad(source: Pad<'_>) -> Pad<'_> {
    source.sinks().next().unwrap_or(source)
}

impl Bridge {
    /// Examines the source, and chooses its first input.
    #[inline(never)] // Keeps its locals off the stack while the first format is negotiated.
    pub(crate) fn new(dev: &Device, source: &Chain) -> Result<Self> {
        // Behind a multiplexer there is no source yet.
        let signals = source.with_sensor(|pad| {
            Ok(Signals {
                standards: pad.g_tvnorms().unwrap_or_default(),
                dv_timings: digital_pad(pad).dv_timings_cap().is_ok(),
                edid: digital_pad(pad).has_edid(),
            })
        });
        let mut this = Self {
            signals: signals.unwrap_or_default(),
            ..Self::default()
        };

        if let Some(inputs) = firmware::node(dev)?.get_child_by_name(c"inputs") {
            for node in inputs.children() {
                let connector = Connector {
                    label: node.property_read(c"label").required_by(dev)?,
                    route: node.property_read(c"reg").required_by(dev)?,
                };
                this.connectors.push(connector, GFP_KERNEL)?;
            }
        }
        this.route(source).inspect_err(|error| {
            dev_err!(dev, "the source refuses the first of inputs: {error:?}\n")
        })?;
        Ok(this)
    }

    pub(crate) fn input(&self) -> u32 {
        self.input
    }

    /// Tells the source of the present input. It may have forgotten it while it had no power.
    pub(crate) fn route(&self, source: &Chain) -> Result {
        self.route_to(self.input, source)
    }

    fn route_to(&self, index: u32, source: &Chain) -> Result {
        match self.connectors.get(index as usize) {
            Some(connector) => source.with_sensor(|pad| pad.s_routing(connector.route)),
            None => Ok(()),
        }
    }

    pub(crate) fn select(&mut self, index: u32, source: &Chain) -> Result {
        self.route_to(index, source)?;
        self.input = index;
        Ok(())
    }

    /// Describes an input. Only the present one has a status.
    pub(crate) fn describe(&self, index: u32, source: &Chain) -> Result<Input<'_>> {
        let name = match self.connectors.get(index as usize) {
            Some(connector) => &connector.label,
            None if index == 0 => Input::CAMERA.name,
            None => return Err(EINVAL),
        };
        let status = (index == self.input && self.signals.any())
            .then(|| source.with_sensor(|pad| pad.g_input_status()));
        Ok(Input {
            name,
            status: status.and_then(Result::ok).unwrap_or(InputStatus::OK),
            standards: self.signals.standards,
            has_dv_timings: self.signals.dv_timings,
        })
    }
}
