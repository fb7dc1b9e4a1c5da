// SPDX-License-Identifier: GPL-2.0

//! The command line. Its comments are the text of `--help` and of the manual page.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueHint};
use pixel::{Format, Size};

use crate::name::{Name, Target};
use crate::profile::{
    parse_format, parse_size, Card, Driver, Encoding, HiddenControls, Hold, Preset, Rate,
};

/// Make, feed and remove simulated cameras
///
/// rcamctl makes V4L2 cameras out of the module rcam_sim. A camera can be a typical USB webcam, or
/// have the modes and controls of a particular one, and can show any video or still.
#[derive(Parser)]
#[command(name = "rcamctl", version, disable_help_subcommand = true)]
pub struct Cli {
    /// What to do.
    #[command(subcommand)]
    pub command: Command,
}

/// The subcommands.
#[derive(Subcommand)]
pub enum Command {
    /// Make a camera, and print its path and then its feed's
    Add {
        /// The name of the new camera
        name: Name,
        /// What the camera is like.
        #[command(flatten)]
        options: CameraOptions,
    },
    /// Remove a camera, even if it is in use
    Remove {
        /// The camera's name
        name: Name,
    },
    /// List the cameras
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Return a camera's controls to their initial values, and drop the frames that it keeps
    Reset {
        /// The camera's name
        name: Name,
    },
    /// Print a camera's profile
    Show {
        /// The camera's name
        name: Name,
    },
    /// Print the profile that add would use, without making a camera
    Profile(CameraOptions),
    /// Feed a video or a still to a camera
    Play {
        /// The camera's name, or the path of its node or of its feed's
        name: Target,
        /// Any file that ffmpeg can decode
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
        /// Repeat the file until interrupted
        #[arg(long = "loop")]
        repeat: bool,
    },
    /// Set the picture that a camera shows while nothing feeds it
    ///
    /// The picture belongs to the feed, so all cameras that share that show it.
    Idle {
        /// The camera's name, or the path of its node or of its feed's
        name: Target,
        /// Any image that ffmpeg can decode
        #[arg(required_unless_present = "clear", value_hint = ValueHint::FilePath)]
        image: Option<PathBuf>,
        /// Go back to the test picture
        #[arg(long, conflicts_with = "image")]
        clear: bool,
    },
    /// Run a command with a camera of its own
    ///
    /// The command finds the camera's path in RCAM_DEVICE, the feed's in RCAM_FEED and the
    /// camera's name in RCAM_NAME. The camera is removed when the command ends, or soon after an
    /// interrupt. The exit status is the command's; it is 125 if only rcamctl fails or the footage
    /// is damaged, 126 if the command cannot be started and 127 if it is not found.
    Run(RunOptions),
    /// Make a camera of each NAME.toml in a directory
    ///
    /// A bad file is reported and makes the exit status 1, but the other files still load. A camera
    /// that exists already is left as it is.
    Load {
        /// The directory of profiles [default: /etc/rcam/cameras.d]
        #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
        directory: Option<PathBuf>,
    },
    /// Write the manual page and the shell completions into a directory
    #[command(hide = true)]
    Generate {
        /// Where the files go
        #[arg(value_name = "DIR")]
        directory: PathBuf,
    },
}

/// The options that only a camera with a feed of its own can have.
const OF_OWN_FEED: [&str; 4] = ["feed_node", "lossless", "encoding", "idle"];

/// What a new camera is like. Each option overrides what `--from` says.
#[derive(Args)]
pub struct CameraOptions {
    /// Copy pasted v4l2-ctl output, a TOML profile or a live /dev/videoN; - is standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub from: Option<PathBuf>,
    /// What supplies the modes and controls that are not given [default: webcam]
    #[arg(long)]
    pub preset: Option<Preset>,
    /// Offer these pixel formats, such as YUYV,MJPG
    #[arg(long = "format", value_name = "FOURCC", value_delimiter = ',')]
    #[arg(value_parser = parse_format)]
    pub formats: Vec<&'static Format>,
    /// Offer these sizes, such as 1280x720,640x480
    #[arg(long = "size", value_name = "WxH", value_delimiter = ',', value_parser = parse_size)]
    pub sizes: Vec<Size>,
    /// Offer these frame rates, such as 30000/1001,15,7.5
    #[arg(long = "rate", value_name = "FPS", value_delimiter = ',')]
    pub rates: Vec<Rate>,
    /// The name that applications show
    #[arg(long, value_name = "TEXT")]
    pub card: Option<Card>,
    /// The driver's name, as applications see it
    #[arg(long, value_name = "TEXT")]
    pub driver: Option<Driver>,
    /// Make the camera /dev/videoN, or fail if that is in use
    #[arg(long, value_name = "N")]
    pub node: Option<u8>,
    /// Make the feed /dev/videoN, or fail if that is in use
    #[arg(long, value_name = "N")]
    pub feed_node: Option<u8>,
    /// Give the camera no feed
    #[arg(long, conflicts_with_all = OF_OWN_FEED)]
    #[arg(conflicts_with_all = ["share", "follow", "hold_ms"])]
    pub no_feed: bool,
    /// Show the feed of another camera, given by its name or by the path of a node
    #[arg(long, value_name = "OTHER", conflicts_with_all = OF_OWN_FEED)]
    pub share: Option<Target>,
    /// Offer the producer's format, size and rate first
    #[arg(long)]
    pub follow: bool,
    /// The Y'CbCr matrix of footage whose producer names none
    #[arg(long, value_name = "MATRIX")]
    pub encoding: Option<Encoding>,
    /// Show this image while nothing feeds the camera
    #[arg(long, value_name = "IMAGE", value_hint = ValueHint::FilePath)]
    pub idle: Option<PathBuf>,
    /// Deliver each fed frame exactly once
    #[arg(long)]
    pub lossless: bool,
    /// Milliseconds from the end of the footage to the test picture, or forever [default: 1000]
    #[arg(long = "hold", value_name = "MS")]
    pub hold_ms: Option<Hold>,
    /// The controls that only the sensor's node has
    #[arg(long, value_name = "KIND")]
    pub hidden_controls: Option<HiddenControls>,
}

/// The arguments of `run`.
#[derive(Args)]
pub struct RunOptions {
    /// What the camera is like.
    #[command(flatten)]
    pub camera: CameraOptions,
    /// The camera's name [default: run-PID]
    #[arg(long)]
    pub name: Option<Name>,
    /// Deliver each frame of FILE once, from the first, by default at its own size and rate
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = ["no_feed", "share"])]
    pub play: Option<PathBuf>,
    /// Repeat the file of --play until the command ends
    #[arg(long = "loop", requires = "play")]
    pub repeat: bool,
    /// The command and its arguments, which no shell reads
    #[arg(required = true, trailing_var_arg = true, value_hint = ValueHint::CommandWithArguments)]
    pub command: Vec<OsString>,
}
