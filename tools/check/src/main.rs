// SPDX-License-Identifier: GPL-2.0

//! The runner behind `make test`. The manual is `Documentation/dev-tools/rcam-vm.rst`.

mod binding;
mod compile_fail;
mod in_tree;
mod libtest;
mod lint;
mod process;
mod suites;
mod tally;
mod workspace;

use std::collections::BTreeSet;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{iter, panic, thread};

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::Parser;
use rcam_machine::checkout::Checkout;
use rcam_machine::Kernel;

use tally::Tally;
use workspace::Workspace;

/// One part of `make test`.
struct Step {
    name: &'static str,
    /// Another name that selects this step, along with its kin.
    group: Option<&'static str>,
    /// Whether the step runs only if it is named.
    on_request: bool,
    /// Whether the step runs beside the others, and gives way to them.
    aside: bool,
    action: Action,
}

enum Action {
    /// A single verdict.
    Check(fn(&Workspace) -> Result<()>),
    /// Records a verdict for each of its cases. An error is one more failure.
    Suite(fn(&Workspace, &mut Tally) -> Result<()>),
}

impl Step {
    const fn lint(name: &'static str, check: fn(&Workspace) -> Result<()>) -> Self {
        Self {
            name,
            group: Some("lint"),
            on_request: false,
            aside: false,
            action: Action::Check(check),
        }
    }

    const fn suite(name: &'static str, suite: fn(&Workspace, &mut Tally) -> Result<()>) -> Self {
        Self {
            name,
            group: None,
            on_request: false,
            aside: false,
            action: Action::Suite(suite),
        }
    }

    const fn in_group(self, group: &'static str) -> Self {
        Self {
            group: Some(group),
            ..self
        }
    }

    const fn on_request(self) -> Self {
        Self {
            on_request: true,
            ..self
        }
    }

    const fn aside(self) -> Self {
        Self {
            aside: true,
            ..self
        }
    }

    fn is_selected_by(&self, words: &[String]) -> bool {
        match words {
            [] => !self.on_request,
            _ => self
                .names()
                .any(|name| words.iter().any(|word| word == name)),
        }
    }

    fn names(&self) -> impl Iterator<Item = &'static str> {
        self.group.into_iter().chain([self.name])
    }

    fn run(&self, workspace: &Workspace, tally: &mut Tally) {
        tally.begin(self.name);
        match self.action {
            Action::Check(check) => tally.record("", check(workspace)),
            Action::Suite(suite) => {
                if let Err(error) = suite(workspace, tally) {
                    tally.record("", Err(error));
                }
            }
        }
    }
}

/// The quick ones come first. One guest does not keep two processors busy, so the slow ones on the
/// debug kernel run aside.
const STEPS: &[Step] = &[
    Step::lint("rustfmt", lint::rustfmt),
    Step::lint("shellcheck", lint::shellcheck),
    Step::lint("forbid-unsafe", lint::forbid_unsafe),
    Step::lint("clippy-tools", lint::clippy_tools),
    Step::lint("clippy-kernel", lint::clippy_kernel),
    Step::suite("unit", suites::unit),
    Step::suite("compile-fail", compile_fail::run),
    Step::suite("examples", suites::examples),
    Step::suite("binding", binding::run),
    Step::suite("guest-stock", |w, t| suites::guest(w, t, Kernel::Stock)).in_group("guest"),
    Step::suite("guest-debug", |w, t| suites::guest(w, t, Kernel::Debug))
        .in_group("guest")
        .aside(),
    Step::suite("stress", suites::stress).aside(),
    Step::suite("swiotlb", suites::swiotlb).in_group("dma"),
    Step::suite("iommu", suites::iommu).in_group("dma"),
    Step::suite("opencv", suites::opencv),
    Step::suite("hardware", suites::hardware),
    Step::suite("run", suites::run),
    Step::suite("vm", suites::vm),
    Step::suite("docs", suites::docs),
    Step::suite("install", suites::install).on_request(),
    Step::suite("in-tree", in_tree::run).on_request(),
    Step::suite("apps", suites::apps).on_request(),
    Step::suite("soak", suites::soak).on_request(),
];

/// Runs rcam's lints and tests.
#[derive(Parser)]
struct Options {
    /// The steps to run [default: all but apps, install, in-tree and soak]
    #[arg(value_name = "STEP", value_parser = step_names())]
    steps: Vec<String>,

    /// Run only the tests that have WORD in their name (repeatable)
    #[arg(long = "test", value_name = "WORD")]
    filters: Vec<String>,
}

fn step_names() -> PossibleValuesParser {
    let names: BTreeSet<_> = STEPS.iter().flat_map(Step::names).collect();
    PossibleValuesParser::new(names)
}

fn run_all<'a>(workspace: &Workspace, steps: impl Iterator<Item = &'a Step>) -> Tally {
    let mut tally = Tally::new();
    steps.for_each(|step| step.run(workspace, &mut tally));
    tally
}

fn main() -> Result<ExitCode> {
    let Options { steps, filters } = Options::parse();
    let workspace = Workspace {
        checkout: Checkout::locate()?,
        filters,
    };
    let selected = STEPS.iter().filter(|step| step.is_selected_by(&steps));
    let (aside, ahead): (Vec<_>, Vec<_>) = selected.partition(|step| step.aside);
    // Whichever thread is free takes the next of these.
    let taken = AtomicUsize::new(0);
    let remaining = || iter::from_fn(|| aside.get(taken.fetch_add(1, Ordering::Relaxed)).copied());

    thread::scope(|scope| {
        let other = scope.spawn(|| -> Result<_> {
            // On Linux this is for the thread, and for the programs that it starts.
            rustix::process::nice(5)?;
            Ok(run_all(&workspace, remaining()))
        });
        let tally = run_all(&workspace, ahead.into_iter().chain(remaining()));
        let other = other
            .join()
            .unwrap_or_else(|cause| panic::resume_unwind(cause))?;
        Ok(tally.plus(other).finish())
    })
}
