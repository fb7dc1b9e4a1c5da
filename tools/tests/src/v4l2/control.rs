// SPDX-License-Identifier: GPL-2.0

//! Controls, on video nodes and sub-device nodes alike.

use super::{enumerate, text, Node};
use crate::{
    sys::{ioctl, union},
    uapi::*,
};
use nix::Result;
use std::os::fd::AsFd;

impl Node {
    /// `VIDIOC_G_CTRL`.
    pub fn control(&self, id: u32) -> Result<i32> {
        let control = self.ioctl(VIDIOC_G_CTRL, v4l2_control { id, value: 0 })?;
        Ok(control.value)
    }

    /// `VIDIOC_S_CTRL`. Returns the value that was granted.
    pub fn set_control(&self, id: u32, value: i32) -> Result<i32> {
        Ok(self.ioctl(VIDIOC_S_CTRL, v4l2_control { id, value })?.value)
    }

    /// `VIDIOC_QUERY_EXT_CTRL`.
    pub fn query_control(&self, id: u32) -> Result<v4l2_query_ext_ctrl> {
        let query = v4l2_query_ext_ctrl {
            id,
            ..Default::default()
        };
        self.ioctl(VIDIOC_QUERY_EXT_CTRL, query)
    }

    /// Every control, without the headings of their classes.
    pub fn controls(&self) -> Vec<v4l2_query_ext_ctrl> {
        let mut id = 0;
        let mut controls = enumerate(|_| {
            self.query_control(id | V4L2_CTRL_FLAG_NEXT_CTRL)
                .inspect(|control| id = control.id)
        });
        controls.retain(|control| control.type_ != V4L2_CTRL_TYPE_CTRL_CLASS);
        controls
    }

    /// The names in a menu control.
    pub fn menu(&self, id: u32) -> Vec<String> {
        enumerate(|index| {
            let query = v4l2_querymenu {
                id,
                index,
                ..Default::default()
            };
            let item = self.ioctl(VIDIOC_QUERYMENU, query)?;
            let name: [u8; 32] = union::read(item.__bindgen_anon_1.bindgen_union_field);
            Ok(text(&name))
        })
    }

    /// `VIDIOC_{G,S,TRY}_EXT_CTRLS` with pairs of ID and value. Returns the values of the answer.
    pub fn ext_controls(&self, request: u32, controls: &[(u32, i64)]) -> Result<Vec<i64>> {
        let encode = |&(id, value): &(u32, i64)| {
            let mut control = v4l2_ext_control {
                id,
                ..Default::default()
            };
            control.__bindgen_anon_1.bindgen_union_field = value.to_le_bytes();
            control
        };
        let decode = |control: v4l2_ext_control| {
            let value = i64::from_le_bytes(control.__bindgen_anon_1.bindgen_union_field);
            Ok(match self.query_control(control.id)?.type_ {
                V4L2_CTRL_TYPE_INTEGER64 => value,
                _ => (value as i32).into(),
            })
        };

        let mut list: Vec<_> = controls.iter().map(encode).collect();
        ioctl::controls(self.as_fd(), request, &mut list)?;
        list.into_iter().map(decode).collect()
    }
}
