// SPDX-License-Identifier: GPL-2.0

//! The settings that are a choice among words.

/// A type whose values have names.
pub(crate) trait Choice: Copy + PartialEq + 'static {
    const WORDS: &'static [(&'static str, Self)];

    /// The words, each after a space.
    const LIST: &'static str;
}

/// Defines enums, with the word for each variant.
macro_rules! choices {
    ($(
        $(#[$doc:meta])*
        $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)* }
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq)]
        pub(crate) enum $name { $($(#[$about])* $variant,)* }

        impl Choice for $name {
            const WORDS: &'static [(&'static str, Self)] = &[$(($word, Self::$variant),)*];
            const LIST: &'static str = concat!($(" ", $word),*);
        }
    )*};
}

choices! {
    /// Where a camera faces, in the order of the firmware property `orientation`.
    Orientation {
        Front = "front",
        Back = "back",
        External = "external",
    }

    /// By how many quarter turns a sensor is rotated.
    Rotation {
        None = "0",
        One = "90",
        Two = "180",
        Three = "270",
    }

    /// A kind of camera, which stands in for the settings that are left at `default`.
    Preset {
        None = "none",
        Webcam = "webcam",
    }

    /// The controls that only the sensor's node has.
    HiddenControls {
        Default = "default",
        None = "none",
        /// Those for test patterns, timing, and the sensor's own exposure and gain.
        Sensor = "sensor",
        Faults = "faults",
        All = "all",
    }

    /// What the Y'CbCr matrix of footage is taken to be, if its producer names none.
    Unlabelled {
        /// What `VIDIOC_S_FMT` has answered. A frame that needs no other conversion passes as is.
        Unknown = "default",
        Bt601 = "bt601",
        Bt709 = "bt709",
        Bt2020 = "bt2020",
        /// BT.709 above the sizes of standard television, as players guess, and otherwise BT.601.
        BySize = "auto",
    }

    /// A habit of a real DMA controller that the simulated one takes on.
    DmaQuirk {
        None = "none",
        InterleavedOnly = "interleaved-only",
        OneSegment = "one-segment",
        /// It takes one segment, and by the firmware's word only one transfer at a time.
        OneAtATime = "one-at-a-time",
        FewDescriptors = "few-descriptors",
        NoResult = "no-result",
        CallbackInIssue = "callback-in-issue",
        SlowToStop = "slow-to-stop",
        /// It must not run dry, and its sensor announces no frames.
        FreeRunning = "free-running",
        /// It is free-running, and reports a transfer before it writes it.
        EarlyCompletion = "early-completion",
        ShiftingFifo = "shifting-fifo",
        /// It is [`DmaQuirk::OneAtATime`], with a short length register.
        LengthLimit = "length-limit",
        /// It forgets everything while the system sleeps.
        LosesState = "loses-state",
    }
}

impl HiddenControls {
    pub(crate) fn hides_sensor(self) -> bool {
        matches!(self, Self::Sensor | Self::All)
    }

    pub(crate) fn hides_faults(self) -> bool {
        matches!(self, Self::Faults | Self::All)
    }
}

impl DmaQuirk {
    pub(crate) fn is_free_running(self) -> bool {
        matches!(self, Self::FreeRunning | Self::EarlyCompletion)
    }

    pub(crate) fn is_one_at_a_time(self) -> bool {
        matches!(self, Self::OneAtATime | Self::LengthLimit)
    }
}
