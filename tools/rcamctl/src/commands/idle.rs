// SPDX-License-Identifier: GPL-2.0

//! `rcamctl idle`.

use std::path::Path;

use anyhow::Result;

use crate::camera::feed_of;
use crate::name::Target;

/// Sets the idle picture, or clears it if there is no `image`.
pub fn idle(target: &Target, image: Option<&Path>) -> Result<()> {
    let feed = feed_of(target)?;
    match image {
        Some(image) => crate::idle::set(&feed, image),
        None => feed.clear_idle_picture(),
    }
}
