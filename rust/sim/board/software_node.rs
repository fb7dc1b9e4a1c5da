// SPDX-License-Identifier: GPL-2.0

//! The memory of a software node.

use super::{properties::Properties, Property};
use crate::bindings::{self, property_entry};
use core::{any::Any, ptr};
use kernel::{container_of, prelude::*, str::CString, types::Opaque};

/// The name of a device node's first property, which lets [`SoftwareNode::from_raw`] recognise it.
///
/// What counts is the address of the name, which no other node can have.
static MARKER: [c_char; 11] = *b"rust-board\0";

/// # Invariants
///
/// `raw` is initialised. Its properties are `NULL`, or point into `entries`.
#[pin_data]
pub(super) struct SoftwareNode {
    #[pin]
    raw: Opaque<bindings::software_node>,
    /// The entries, and an empty one at the end. They point only to statics and into `self`.
    entries: KVec<property_entry>,
    /// What the `remote-endpoint` property of an endpoint points to.
    #[pin]
    remote: Opaque<bindings::software_node_ref_args>,
    root: Option<Root>,
}

/// What only the node of a device has.
struct Root {
    name: CString,
    properties: Pin<KBox<Properties>>,
    wiring: KBox<dyn Any + Send + Sync>,
}

impl SoftwareNode {
    /// Makes the node of the device called `name`.
    pub(super) fn root(
        name: &CStr,
        properties: &[Property<'_>],
        wiring: KBox<dyn Any + Send + Sync>,
    ) -> Result<Pin<KBox<Self>>> {
        let root = Root {
            name: name.try_into()?,
            properties: Properties::new(properties)?,
            wiring,
        };
        let raw = bindings::software_node {
            name: root.name.as_char_ptr(),
            ..Default::default()
        };
        let marker = property_entry {
            name: MARKER.as_ptr(),
            is_inline: true,
            ..Default::default()
        };
        Self::new(raw, Some(marker), Some(root))
    }

    /// Makes the node `port@0` below this one.
    pub(super) fn port(&self) -> Result<Pin<KBox<Self>>> {
        Self::new(self.child(c"port@0"), None, None)
    }

    /// Makes the node `endpoint@0` below this one. It leads nowhere yet.
    pub(super) fn endpoint(&self) -> Result<Pin<KBox<Self>>> {
        // The graph functions ignore the length. With one, the reference would pass for strings.
        let reference = property_entry {
            name: c"remote-endpoint".as_char_ptr(),
            type_: bindings::dev_prop_type_DEV_PROP_REF,
            ..Default::default()
        };
        let mut this = Self::new(self.child(c"endpoint@0"), Some(reference), None)?;

        let fields = this.as_mut().project();
        let reference = fields.entries.first_mut().ok_or(EINVAL)?;
        reference.__bindgen_anon_1.pointer = fields.remote.get().cast_const().cast();

        // SAFETY: The node is not shared yet. The pointer is taken anew after the mutable borrow.
        unsafe { (*fields.raw.get()).properties = fields.entries.as_ptr() };
        Ok(this)
    }

    fn child(&self, name: &'static CStr) -> bindings::software_node {
        bindings::software_node {
            name: name.as_char_ptr(),
            parent: self.as_raw(),
            ..Default::default()
        }
    }

    fn new(
        mut raw: bindings::software_node,
        entry: Option<property_entry>,
        root: Option<Root>,
    ) -> Result<Pin<KBox<Self>>> {
        let mut entries = KVec::new();
        for entry in [entry, Some(property_entry::default())]
            .into_iter()
            .flatten()
        {
            entries.push(entry, GFP_KERNEL)?;
        }
        raw.properties = entries.as_ptr();

        // INVARIANT: Moving a vector does not move its elements.
        KBox::pin_init(
            try_pin_init!(Self {
                raw: Opaque::new(raw),
                entries,
                remote: Opaque::zeroed(),
                root,
            }),
            GFP_KERNEL,
        )
    }

    /// Makes this endpoint lead to `other`.
    ///
    /// # Safety
    ///
    /// `self` must not be registered yet, and `other` must live for as long as it is.
    pub(super) unsafe fn lead_to(&self, other: &Self) {
        // SAFETY: Nothing reads the field before registration.
        unsafe { (*self.remote.get()).swnode = other.as_raw() };
    }

    pub(super) fn as_raw(&self) -> *const bindings::software_node {
        self.raw.get()
    }

    /// Returns the node that `raw` is part of, if it was made by [`SoftwareNode::root`].
    ///
    /// # Safety
    ///
    /// `raw` must be `NULL`, or valid for `'a`.
    pub(super) unsafe fn from_raw<'a>(raw: *const bindings::software_node) -> Option<&'a Self> {
        // SAFETY: A list of properties has at least the empty entry at its end. Only `root` uses
        // the marker, so a node that has it is ours.
        unsafe {
            let first = raw.as_ref()?.properties.as_ref()?;
            ptr::eq(first.name, MARKER.as_ptr())
                .then(|| &*container_of!(Opaque::cast_from(raw), Self, raw))
        }
    }

    /// Returns the firmware node that has the properties of a device, or `NULL` below a device.
    pub(super) fn properties(&self) -> *mut bindings::fwnode_handle {
        let root = self.root.as_ref();
        root.map_or(ptr::null_mut(), |root| root.properties.as_raw())
    }

    pub(super) fn wiring<T: Any>(&self) -> Option<&T> {
        self.root.as_ref()?.wiring.downcast_ref()
    }

    /// Returns whether the core still has a handle for this node.
    pub(super) fn is_in_use(&self) -> bool {
        // SAFETY: The function only compares the address with those of registered nodes.
        !unsafe { bindings::software_node_fwnode(self.as_raw()) }.is_null()
    }
}
