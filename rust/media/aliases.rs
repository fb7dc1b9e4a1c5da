// SPDX-License-Identifier: GPL-2.0

//! The paths of the first release, which stay valid. New drivers do not use them.

#![allow(missing_docs)]

pub use media_helpers::notifier;
pub use media_sim::board;
pub use v4l2::{ctrl, selection};

pub(crate) mod dmaengine {
    pub use media_helpers::capture::{Capabilities, Channel, FifoProperties, Limits};
    pub use media_sim::engine::{Cursor, Destination as Frame, Engine, Quirks};
}

pub mod format {
    pub use media_helpers::{FormatRequest, ImageFormat as PixFormat};
    pub use v4l2::{colorimetry::*, format::BusFormat};
}

pub mod pacer {
    pub use media_sim::timer::{FrameTimer as Pacer, Waker};
}

pub(crate) mod pixel {
    pub use imaging::*;
}

pub mod subdev {
    pub use media_helpers::Chain as Remote;
    pub use v4l2::subdev::{register, Change, CodeInfo, Events, PadState, Sensor};
}

pub mod vb2 {
    pub use media_helpers::{
        capture::{Config, FrameCounter, Listener, Operations, Submitter as Writer, MIN_BUFFERS},
        Formatted, MAX_MEMORY,
    };
    use v4l2::vb2::MemOps;
    pub use v4l2::vb2::{Buffer, MAX_BUFFERS};

    pub mod output {
        pub use media_helpers::output::{Frame, Operations};
    }

    #[derive(Clone, Copy, Debug, Eq, PartialEq)]
    #[non_exhaustive]
    pub enum Backing {
        ScatterGather,
        Contiguous,
    }

    impl From<Backing> for MemOps {
        #[inline] // This crate is in no module.
        fn from(backing: Backing) -> Self {
            match backing {
                Backing::ScatterGather => Self::DmaSg,
                Backing::Contiguous => Self::DmaContig,
            }
        }
    }
}

pub mod video {
    pub use media_helpers::{
        capture::Builder, output::Builder as OutputBuilder, Ioctls as Operations,
    };
    pub use rcam_common::ext_pix_format as extended;
    pub use v4l2::video::{FormatFilter, FormatInfo, PrivateIoctl, QueueStatus, StateEvent};
}
