// SPDX-License-Identifier: GPL-2.0

//! Cameras that are made and removed at run time, in `/sys/kernel/config/rcam_sim`.
//!
//! A directory holds the settings of a camera, which exists while `enable` is 1.

use kernel::{
    configfs::{AttributeOperations, Group, GroupOperations, ItemType, Subsystem},
    fmt::{self, Write},
    page::PAGE_SIZE,
    prelude::*,
    str::Formatter,
    sync::{new_mutex, Mutex},
};
use media::compat::configfs_attrs;
use rcam_sim_core::{parse_switch, with_settings, Camera, Settings};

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
        let state = State {
            settings: Settings::new()?,
            camera: None,
        };
        let directory = try_pin_init!(Directory { state <- new_mutex!(state) });
        Ok(Group::new(name.try_into()?, directory_type(), directory))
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
        let is_enabled = this.state.lock().camera.is_some();
        show_line(page, |out| write!(out, "{}", u8::from(is_enabled)))
    }

    fn store(this: &Self, page: &[u8]) -> Result {
        let enable = parse_switch("enable", page)?;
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

impl Directory {
    fn store_setting(&self, name: &str, page: &[u8]) -> Result {
        let mut state = self.state.lock();
        if state.camera.is_some() {
            pr_info!("{name} can change only while enable is 0\n");
            return Err(EBUSY);
        }
        state.settings.set(name, page)
    }
}

/// Makes an attribute of each of the [`Settings`], and the type of a directory that has them.
macro_rules! attributes {
    ($($id:literal $name:ident: $syntax:ty = $default:expr $(=> $kind:ident $text:literal)?;)*) => {
        fn directory_type() -> &'static ItemType<Group<Directory>, Directory> {
            configfs_attrs! {
                container: Group<Directory>,
                data: Directory,
                attributes: [enable: 0, device: 1, $($name: $id,)*],
            }
        }

        $(#[vtable]
        impl AttributeOperations<$id> for Directory {
            type Data = Self;

            fn show(this: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
                show_line(page, |out| this.state.lock().settings.show(stringify!($name), out))
            }

            fn store(this: &Self, page: &[u8]) -> Result {
                this.store_setting(stringify!($name), page)
            }
        })*
    };
}

with_settings!(attributes);
