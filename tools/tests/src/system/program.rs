// SPDX-License-Identifier: GPL-2.0

//! Other programs, and the files that the tests exchange with them.

use super::{check_clean_up, Vm};
use std::{
    env,
    ffi::OsStr,
    fs,
    marker::PhantomData,
    path::{Path, PathBuf},
    process::{self, Command},
};

/// When a program counts as hung, in the notation of timeout(1).
const TIME_LIMIT: &str = "5m";

/// A program to run, under a time limit.
pub struct Program<'vm> {
    command: Command,
    _vm: PhantomData<&'vm Vm>,
}

impl<'vm> Program<'vm> {
    /// Starts a command line with the program `name`.
    pub fn new(vm: &'vm Vm, name: &str) -> Self {
        Self::within(vm, TIME_LIMIT, name)
    }

    /// Like [`Self::new`], for a program that may take as long as `limit`, such as `15m`.
    pub fn within(_vm: &'vm Vm, limit: &str, name: &str) -> Self {
        let mut command = Command::new("timeout");
        // BusyBox knows no long options.
        command.args(["-s", "KILL", limit, name]);
        Self {
            command,
            _vm: PhantomData,
        }
    }

    /// Adds one argument.
    pub fn arg(&mut self, argument: impl AsRef<OsStr>) -> &mut Self {
        self.command.arg(argument);
        self
    }

    /// Adds each word of `line` as an argument.
    pub fn words(&mut self, line: &str) -> &mut Self {
        self.command.args(line.split_whitespace());
        self
    }

    /// Sets an environment variable.
    pub fn env(&mut self, name: &str, value: impl AsRef<OsStr>) -> &mut Self {
        self.command.env(name, value);
        self
    }

    /// Runs the program. Its output and its error output come back as an error if it fails.
    pub fn try_run(&mut self) -> Result<String, String> {
        let output = self.command.output().expect("start a program");
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        // The test harness shows this if the test fails.
        println!("{:?}\n{text}{}", self.command, output.status);
        match output.status.success() {
            true => Ok(text),
            false => Err(text),
        }
    }

    /// Runs the program, which must succeed, and returns its output and its error output.
    #[track_caller]
    pub fn run(&mut self) -> String {
        let Ok(text) = self.try_run() else {
            panic!("the program failed");
        };
        text
    }
}

/// A test's temporary directory, which is removed when this is dropped.
pub struct Scratch<'vm> {
    path: PathBuf,
    _vm: PhantomData<&'vm Vm>,
}

impl<'vm> Scratch<'vm> {
    /// Makes the directory. There can be one at a time.
    pub fn new(_vm: &'vm Vm) -> Self {
        let path = env::temp_dir().join(format!("rcam-tests.{}", process::id()));
        fs::create_dir(&path).expect("make a temporary directory");
        Self {
            path,
            _vm: PhantomData,
        }
    }

    /// The path of the file `name` in the directory.
    pub fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path.join(name)
    }
}

impl Drop for Scratch<'_> {
    fn drop(&mut self) {
        check_clean_up("remove temporary files", fs::remove_dir_all(&self.path));
    }
}
