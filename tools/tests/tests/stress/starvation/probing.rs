// SPDX-License-Identifier: GPL-2.0

//! Failed allocations while a camera comes into being.

use super::injector::Sweep;
use crate::{census::Census, tiny};
use rcam_tests::{
    system::{Camera, Part, Vm},
    Errno,
};

/// The driver core passes some failures on as other errors: a device without a name is invalid.
const ERRORS: &[Errno] = &[Errno::ENOMEM, Errno::EINVAL];

/// How rcam and the kernel's cores report that a device could not be added or probed.
const MESSAGES: &[&[&str]] = &[
    &["probe with driver ", "failed with error"],
    &["really_probe: ", "failed"],
    &["kobject: can not set name properly"],
    &["kobject_add_internal failed"],
    &["debugfs: out of free dentries"],
    &["Cannot create DMA ", "symlink"],
    &["mc: ", "failed"],
    &["videodev: ", "failed"],
    &["property '", "is missing"],
    &["remote-endpoint leads nowhere"],
    &["agree on no format"],
];

/// The driver core's call of a probe, with what it does before and after.
const PROBE: &str = "really_probe";

/// If this fails, `__video_register_device()` and `dma_async_device_register()` free their device
/// without `put_device()`, and so leak its name.
const ADDING_A_DEVICE: &[&str] = &["device_add"];

/// The first has that leak. The second follows the `NULL` that a failure in the first leaves in
/// `intf_devnode`, and after a failure of its own the sub-device's module is put twice.
///
/// The feed's node is registered by the same code as the camera's, and is spared only the leak.
const MAKING_NODES: &[&str] = &[
    "__video_register_device",
    "__v4l2_device_register_subdev_nodes",
];

fn check_binding(part: Part, except: &[&str]) {
    let vm = Vm::enter();
    let item = tiny::item(&vm);
    let census = Census::take();
    item.write("enable", "1").unwrap();
    let camera = Camera::of(&vm, &item);
    let device = camera.device(part);

    let sweep = Sweep {
        name: &format!("binding {}", part.driver()),
        within: PROBE,
        except,
        sample: 8,
        errors: ERRORS,
        messages: MESSAGES,
    };
    sweep.run(&vm, |fault| {
        device.unbind();
        let result = fault.during(|| device.try_bind(part.driver()));
        assert_eq!(device.driver().is_some(), result.is_ok());

        tiny::restore(&camera);
        tiny::check_works(&camera);
        result
    });

    item.write("enable", "0").unwrap();
    census.check();
}

#[test]
fn binding_the_capture_device() {
    check_binding(Part::Capture, MAKING_NODES);
}

#[test]
fn binding_the_sensor() {
    check_binding(Part::Sensor, MAKING_NODES);
}

#[test]
fn binding_the_dma_engine() {
    check_binding(Part::Dma, ADDING_A_DEVICE);
}

#[test]
fn binding_the_feed() {
    check_binding(Part::Feed, ADDING_A_DEVICE);
}

#[test]
fn enabling_a_camera() {
    let vm = Vm::enter();
    let item = tiny::item(&vm);
    let census = Census::take();

    let sweep = Sweep {
        name: "enable",
        within: "configfs_write_iter",
        // The tests above have those.
        except: &[PROBE],
        sample: 8,
        errors: ERRORS,
        messages: MESSAGES,
    };
    sweep.run(&vm, |fault| {
        let result = fault.during(|| item.write("enable", "1"));
        if result.is_ok() {
            tiny::check_works(&Camera::of(&vm, &item));
            item.write("enable", "0").unwrap();
        }
        assert_eq!(item.read("enable"), "0\n");
        census.check();
        result
    });

    item.write("enable", "1").unwrap();
    tiny::check_works(&Camera::of(&vm, &item));
}
