// SPDX-License-Identifier: GPL-2.0

//! A wrong or missing property fails the probe, with a message that names it.
//!
//! The nodes are in `tools/machine/pi/faulty.dtsi`.

use crate::rig::{self, Capture};
use std::fs;

fn check_refused(node: &str, cause: &str) {
    let vm = rig::enter();
    let capture = Capture::new(&vm, node);

    assert!(!capture.try_plug(), "the probe succeeded");
    let deferred = fs::read_to_string("/sys/kernel/debug/devices_deferred").unwrap();
    assert!(!deferred.contains(node), "the probe was only deferred");

    vm.expect_log(&[node, cause]);
    // The driver core keeps quiet about `ENODEV`, the error of a missing channel.
    if !cause.starts_with("dma") {
        vm.expect_log(&[node, "probe with driver rcam failed"]);
    }
}

macro_rules! refusals {
    ($($test:ident: $node:literal, $cause:literal;)*) => {$(
        #[test]
        fn $test() {
            check_refused($node, $cause);
        }
    )*};
}

refusals! {
    no_dmas: "faulty-nochannel", "dmas";
    no_channel_called_rx: "faulty-dmaname", "dma-names";
    no_fifo_address: "faulty-noaddress", "rcam,fifo-address";
    a_fifo_address_of_one_cell: "faulty-shortaddress", "rcam,fifo-address";
    no_fifo_width: "faulty-nowidth", "rcam,fifo-width";
    a_fifo_width_of_three: "faulty-oddwidth", "rcam,fifo-width";
    a_fifo_width_that_the_channel_lacks: "unfit-width", "cannot read a FIFO of this fifo-width";
    a_burst_of_zero: "faulty-burst", "rcam,fifo-burst";
    half_a_pair_of_bus_formats: "faulty-pairs", "rcam,bus-formats must be";
    a_planar_format_without_packing: "unfit-planar", "0x2011 cannot become 0x3231564e";
    packing_is_refused_on_a_plain_controller: "unfit-packing", "rcam,packing-writer";
    too_few_segments_in_flight_to_run_freely: "unfit-segments", "needs two transfers";
    a_ccp2_bus: "faulty-bus", "bus-type";
    no_endpoint: "faulty-noport", "endpoint";
}
