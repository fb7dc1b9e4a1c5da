// SPDX-License-Identifier: GPL-2.0

//! The memory of a software node.

use super::{Property, Value};
use crate::bindings::{self, property_entry};
use core::{any::Any, ptr};
use kernel::{container_of, prelude::*, str::CString, types::Opaque};

/// The name of a device node's first property, which lets [`Node::from_raw`] recognise it.
///
/// What counts is the address of the name, which no other node can have.
static MARKER: [c_char; 11] = *b"rust-board\0";

/// # Invariants
///
/// `raw` is initialised. Its properties are `NULL`, or point into `properties`.
#[pin_data]
pub(super) struct Node {
    #[pin]
    raw: Opaque<bindings::software_node>,
    /// The entries, and an empty one at the end. They point only to statics and into `self`.
    properties: KVec<property_entry>,
    _values: Values,
    /// What the `remote-endpoint` property of an endpoint points to.
    #[pin]
    remote: Opaque<bindings::software_node_ref_args>,
    wiring: Option<KBox<dyn Any + Send + Sync>>,
}

/// The names and values that do not fit in a property's entry.
#[derive(Default)]
struct Values {
    strings: KVec<CString>,
    arrays: KVec<KVec<u32>>,
}

impl Values {
    fn keep(&mut self, text: &CStr) -> Result<*const c_char> {
        let copy = CString::try_from(text)?;
        let pointer = copy.as_char_ptr();
        self.strings.push(copy, GFP_KERNEL)?;
        Ok(pointer)
    }

    fn keep_array(&mut self, numbers: &[u32]) -> Result<*const c_void> {
        let mut copy = KVec::new();
        copy.extend_from_slice(numbers, GFP_KERNEL)?;
        let pointer = copy.as_ptr().cast();
        self.arrays.push(copy, GFP_KERNEL)?;
        Ok(pointer)
    }
}

/// Returns a property without a value.
fn flag(name: *const c_char) -> property_entry {
    property_entry {
        name,
        is_inline: true,
        ..Default::default()
    }
}

impl Node {
    /// Makes the node of the device called `name`.
    pub(super) fn root(
        name: &CStr,
        properties: &[Property<'_>],
        wiring: KBox<dyn Any + Send + Sync>,
    ) -> Result<Pin<KBox<Self>>> {
        let mut values = Values::default();
        let mut entries = KVec::new();
        entries.push(flag(MARKER.as_ptr()), GFP_KERNEL)?;
        for (name, value) in properties {
            let mut entry = flag(values.keep(name)?);
            match *value {
                Value::Flag(false) | Value::Numbers([]) => continue,
                Value::Flag(true) => {}
                Value::Number(number) => {
                    entry.type_ = bindings::dev_prop_type_DEV_PROP_U32;
                    entry.length = size_of::<u32>();
                    entry.__bindgen_anon_1.value.u32_data = [number, 0];
                }
                Value::Wide(number) => {
                    entry.type_ = bindings::dev_prop_type_DEV_PROP_U64;
                    entry.length = size_of::<u64>();
                    entry.__bindgen_anon_1.value.u64_data = [number];
                }
                Value::Numbers(numbers) => {
                    entry.type_ = bindings::dev_prop_type_DEV_PROP_U32;
                    entry.length = size_of_val(numbers);
                    entry.is_inline = false;
                    entry.__bindgen_anon_1.pointer = values.keep_array(numbers)?;
                }
                Value::Text(text) => {
                    entry.type_ = bindings::dev_prop_type_DEV_PROP_STRING;
                    entry.length = size_of::<*const c_char>();
                    entry.__bindgen_anon_1.value.str_ = [values.keep(text)?];
                }
            }
            entries.push(entry, GFP_KERNEL)?;
        }
        let raw = bindings::software_node {
            name: values.keep(name)?,
            ..Default::default()
        };
        Self::new(raw, entries, values, Some(wiring))
    }

    /// Makes the node `port@0` below this one.
    pub(super) fn port(&self) -> Result<Pin<KBox<Self>>> {
        Self::new(self.child(c"port@0"), KVec::new(), Values::default(), None)
    }

    /// Makes the node `endpoint@0` below this one. It leads nowhere yet.
    pub(super) fn endpoint(&self) -> Result<Pin<KBox<Self>>> {
        let reference = property_entry {
            name: c"remote-endpoint".as_char_ptr(),
            type_: bindings::dev_prop_type_DEV_PROP_REF,
            length: size_of::<bindings::software_node_ref_args>(),
            ..Default::default()
        };
        let mut entries = KVec::new();
        entries.push(reference, GFP_KERNEL)?;
        let mut this = Self::new(self.child(c"endpoint@0"), entries, Values::default(), None)?;

        let fields = this.as_mut().project();
        let reference = fields.properties.first_mut().ok_or(EINVAL)?;
        reference.__bindgen_anon_1.pointer = fields.remote.get().cast_const().cast();

        // SAFETY: The node is not shared yet. The pointer is taken anew after the mutable borrow.
        unsafe { (*fields.raw.get()).properties = fields.properties.as_ptr() };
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
        mut properties: KVec<property_entry>,
        values: Values,
        wiring: Option<KBox<dyn Any + Send + Sync>>,
    ) -> Result<Pin<KBox<Self>>> {
        properties.push(property_entry::default(), GFP_KERNEL)?;
        raw.properties = properties.as_ptr();

        // INVARIANT: Moving a vector does not move its elements.
        KBox::pin_init(
            try_pin_init!(Self {
                raw: Opaque::new(raw),
                properties,
                _values: values,
                remote: Opaque::zeroed(),
                wiring,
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

    /// Returns the node that `raw` is part of, if it was made by [`Node::root`].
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

    pub(super) fn wiring<T: Any>(&self) -> Option<&T> {
        self.wiring.as_deref()?.downcast_ref()
    }

    /// Returns whether the core still has a handle for this node.
    pub(super) fn is_in_use(&self) -> bool {
        // SAFETY: The function only compares the address with those of registered nodes.
        !unsafe { bindings::software_node_fwnode(self.as_raw()) }.is_null()
    }
}
