// SPDX-License-Identifier: GPL-2.0

//! Cameras that are made and removed at run time, in `/sys/kernel/config/rcam_sim`.
//!
//! A directory holds the settings of a camera, which exists while `enable` is 1.

use crate::{
    attribute::{
        self, CardName, Controls, DriverName, Formats, Hold, MaxSize, Modes, NodeNumber, Rotation,
        Sizes, Switch, Syntax,
    },
    camera::Camera,
    settings::{DmaQuirk, HiddenControls, Orientation, Preset, Settings},
};
use kernel::{
    configfs::{AttributeOperations, Group, GroupOperations, Subsystem},
    configfs_attrs,
    fmt::{self, Write},
    page::PAGE_SIZE,
    prelude::*,
    str::Formatter,
    sync::{new_mutex, Mutex},
};

pub(crate) fn subsystem() -> impl PinInit<Subsystem<Root>, Error> {
    let item_type = configfs_attrs! {
        container: Subsystem<Root>,
        data: Root,
        child: Directory,
        attributes: [],
    };
    Subsystem::new(c"rcam_sim", item_type, Ok(Root))
}

/// The directory of the module.
pub(crate) struct Root;

#[vtable]
impl GroupOperations for Root {
    type Child = Directory;

    fn make_group(&self, name: &CStr) -> Result<impl PinInit<Group<Directory>, Error>> {
        let item_type = configfs_attrs! {
            container: Group<Directory>,
            data: Directory,
            attributes: [
                enable: 0,
                device: 1,
                io_mc: 2,
                mplane: 3,
                contiguous: 4,
                any_size: 5,
                max_size: 6,
                node: 7,
                card: 8,
                driver: 9,
                orientation: 10,
                rotation: 11,
                subdev_intervals: 12,
                dma_quirk: 13,
                sizes: 14,
                formats: 15,
                feed: 16,
                lossless: 17,
                hold_ms: 18,
                feed_node: 19,
                metadata: 20,
                preset: 21,
                modes: 22,
                controls: 23,
                hidden_controls: 24,
            ],
        };
        let state = State {
            settings: Settings::new()?,
            camera: None,
        };
        let directory = try_pin_init!(Directory { state <- new_mutex!(state) });
        Ok(Group::new(name.try_into()?, item_type, directory))
    }
}

struct State {
    settings: Settings,
    camera: Option<Camera>,
}

/// The directory of a camera. Removing it drops the camera.
#[pin_data]
pub(crate) struct Directory {
    #[pin]
    state: Mutex<State>,
}

/// Fills `page` with a text and a newline. Gives `EFBIG` if those do not fit.
fn show_line(
    page: &mut [u8],
    line: impl FnOnce(&mut Formatter<'_>) -> fmt::Result,
) -> Result<usize> {
    let mut out = Formatter::new(page);
    line(&mut out)
        .and_then(|()| out.write_char('\n'))
        .map_err(|_| EFBIG)?;
    Ok(out.bytes_written())
}

/// `enable`.
#[vtable]
impl AttributeOperations<0> for Directory {
    type Data = Self;

    fn show(this: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        show_line(page, |out| {
            Switch::show(&this.state.lock().camera.is_some(), out)
        })
    }

    fn store(this: &Self, page: &[u8]) -> Result {
        let enable = attribute::parse::<Switch>("enable", &false, page)?;
        let mut state = this.state.lock();
        if !enable {
            state.camera = None;
        } else if state.camera.is_none() {
            state.camera = Some(Camera::new(&state.settings)?);
        }
        Ok(())
    }
}

/// `device`.
#[vtable]
impl AttributeOperations<1> for Directory {
    type Data = Self;

    fn show(this: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        match &this.state.lock().camera {
            Some(camera) => show_line(page, |out| out.write_fmt(fmt!("{}", camera.name()))),
            None => Ok(0),
        }
    }
}

/// Makes an attribute of each of these fields of [`Settings`].
macro_rules! settings_attributes {
    ($($id:literal => $field:ident: $syntax:ty,)*) => {$(
        #[vtable]
        impl AttributeOperations<$id> for Directory {
            type Data = Self;

            fn show(this: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
                show_line(page, |out| <$syntax>::show(&this.state.lock().settings.$field, out))
            }

            fn store(this: &Self, page: &[u8]) -> Result {
                let mut state = this.state.lock();
                let old = &state.settings.$field;
                let value = attribute::parse::<$syntax>(stringify!($field), old, page)?;
                if state.camera.is_some() {
                    pr_info!("{} can change only while enable is 0\n", stringify!($field));
                    return Err(EBUSY);
                }
                state.settings.$field = value;
                Ok(())
            }
        }
    )*};
}

settings_attributes! {
    2 => io_mc: Switch,
    3 => mplane: Switch,
    4 => contiguous: Switch,
    5 => any_size: Switch,
    6 => max_size: MaxSize,
    7 => node: NodeNumber,
    8 => card: CardName,
    9 => driver: DriverName,
    10 => orientation: Orientation,
    11 => rotation: Rotation,
    12 => subdev_intervals: Switch,
    13 => dma_quirk: DmaQuirk,
    14 => sizes: Sizes,
    15 => formats: Formats,
    16 => feed: Switch,
    17 => lossless: Switch,
    18 => hold_ms: Hold,
    19 => feed_node: NodeNumber,
    20 => metadata: Switch,
    21 => preset: Preset,
    22 => modes: Modes,
    23 => controls: Controls,
    24 => hidden_controls: HiddenControls,
}
