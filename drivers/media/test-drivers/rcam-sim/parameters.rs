// SPDX-License-Identifier: GPL-2.0

//! The module's switches and texts. Each sets what the configfs attribute of its name does.

use kernel::prelude::*;
use rcam_sim_core::{with_settings, Settings};

/// Declares those of the [`Settings`] that have a description.
macro_rules! parameters {
    (@set $settings:ident $name:ident Switch) => {
        $settings.set_display(stringify!($name), $name.value())?
    };
    (@set $settings:ident $name:ident Text) => {
        if let Some(text) = $name.value() {
            $settings.set(stringify!($name), text.to_bytes())?;
        }
    };
    ($($id:literal $name:ident: $syntax:ty = $default:expr $(=> $kind:ident $text:literal)?;)*) => {
        media::parameters! { module: "rcam_sim", $($($name: $kind = $text,)?)* }

        /// Returns the default settings, as the parameters change them.
        #[inline(never)] // Keeps its locals off the stack while the cameras are probed.
        pub(crate) fn settings() -> Result<Settings> {
            let mut settings = Settings::new()?;
            $($(parameters!(@set settings $name $kind);)?)*
            Ok(settings)
        }
    };
}

with_settings!(parameters);
