// SPDX-License-Identifier: GPL-2.0

//! Shows verdicts as they come, and sums them up.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;

/// The verdicts so far.
pub struct Tally {
    start: Instant,
    step: String,
    passed: usize,
    failures: Vec<Failure>,
}

struct Failure {
    title: String,
    explanation: String,
}

impl Tally {
    pub fn new() -> Self {
        Self {
            start: Instant::now(),
            step: String::new(),
            passed: 0,
            failures: Vec::new(),
        }
    }

    /// The verdicts that follow belong to `step`.
    pub fn begin(&mut self, step: &str) {
        self.step = step.into();
        self.show("", step);
    }

    /// Counts `case` of the current step. The step itself is the case without a name.
    pub fn record(&mut self, case: &str, verdict: Result<()>) {
        let title = self.title(case);
        match verdict {
            Ok(()) => {
                self.show("ok", &title);
                self.passed += 1;
            }
            Err(error) => {
                self.show("FAILED", &title);
                let explanation = format!("{error:#}");
                self.failures.push(Failure { title, explanation });
            }
        }
    }

    /// Adds a line to the explanation of a case that has failed.
    pub fn explain(&mut self, case: &str, line: &str) {
        let title = self.title(case);
        if let Some(failure) = self
            .failures
            .iter_mut()
            .rfind(|failure| failure.title == title)
        {
            failure.explanation.extend(["\n", line]);
        }
    }

    /// Adds the verdicts of `other`.
    pub fn plus(mut self, other: Self) -> Self {
        self.passed += other.passed;
        self.failures.extend(other.failures);
        self
    }

    /// Repeats the failures, and prints the closing line.
    pub fn finish(self) -> ExitCode {
        for Failure { title, explanation } in &self.failures {
            println!("\n==== {title}");
            // Indented, so that no quoted summary can be taken for ours.
            for line in explanation.trim_end().lines() {
                println!("  | {line}");
            }
        }
        println!();
        for Failure { title, .. } in &self.failures {
            println!("FAILED {title}");
        }
        println!("{} passed, {} failed", self.passed, self.failures.len());
        u8::from(!self.failures.is_empty()).into()
    }

    fn title(&self, case: &str) -> String {
        format!("{} {case}", self.step).trim_end().into()
    }

    fn show(&self, verdict: &str, title: &str) {
        let seconds = self.start.elapsed().as_secs();
        println!(
            "{:2}:{:02} {verdict:>6} {title}",
            seconds / 60,
            seconds % 60
        );
    }
}

#[cfg(test)]
impl Tally {
    /// The number of passes, and the title and explanation of each failure.
    pub fn summary(&self) -> (usize, Vec<(&str, &str)>) {
        let failures = self
            .failures
            .iter()
            .map(|it| (it.title.trim(), &*it.explanation));
        (self.passed, failures.collect())
    }
}
