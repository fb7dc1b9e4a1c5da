// SPDX-License-Identifier: GPL-2.0

//! A media controller node.

use super::{enumerate, node::opened, Node};
use crate::{
    sys::ioctl::{self, Topology},
    uapi::*,
};
use nix::Result;
use std::{ops::Deref, os::fd::AsFd, path::Path};

/// An open media node.
#[derive(Clone)]
pub struct Media(Node);

impl Media {
    /// Opens the node at `path`.
    #[track_caller]
    pub fn open(path: &Path) -> Self {
        opened(path, Self::try_open(path))
    }

    /// Like [`Self::open`], for a node that may refuse or be gone.
    pub fn try_open(path: &Path) -> Result<Self> {
        Node::open(path).map(Self)
    }

    /// `MEDIA_IOC_DEVICE_INFO`.
    pub fn info(&self) -> Result<media_device_info> {
        self.ioctl(MEDIA_IOC_DEVICE_INFO, Default::default())
    }

    /// `MEDIA_IOC_G_TOPOLOGY`.
    pub fn topology(&self) -> Result<Topology> {
        ioctl::topology(self.as_fd())
    }

    /// `MEDIA_IOC_ENUM_ENTITIES` for every entity.
    #[track_caller]
    pub fn entities(&self) -> Vec<media_entity_desc> {
        let mut id = 0;
        enumerate(|_| {
            let query = media_entity_desc {
                id: id | MEDIA_ENT_ID_FLAG_NEXT,
                ..Default::default()
            };
            self.ioctl(MEDIA_IOC_ENUM_ENTITIES, query)
                .inspect(|entity| id = entity.id)
        })
    }

    /// `MEDIA_IOC_ENUM_LINKS`: the pads of `entity`, and the links that leave them.
    pub fn links(
        &self,
        entity: &media_entity_desc,
    ) -> Result<(Vec<media_pad_desc>, Vec<media_link_desc>)> {
        ioctl::links(self.as_fd(), entity)
    }
}

impl Deref for Media {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}
