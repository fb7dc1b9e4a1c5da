// SPDX-License-Identifier: GPL-2.0

//! Turns the output of Rust's test harness into verdicts.
//!
//! Stable Rust has no machine-readable format. To be safe with the one for people, the verdicts
//! have to add up to the number of tests that the harness announced.

use std::process::Command;

use anyhow::{anyhow, bail, ensure, Result};

use crate::process;
use crate::tally::Tally;

/// The exit status of a harness, and of cargo, when a test has failed.
const TESTS_FAILED: i32 = 101;

/// Runs `command`, which runs one or more harnesses, and records each of their tests.
///
/// An error stands for what no test accounts for: a crash, a kernel report, or no tests at all.
pub fn run(command: &mut Command, tally: &mut Tally) -> Result<()> {
    ensure!(run_any(command, tally)? > 0, "no tests ran");
    Ok(())
}

/// Like [`run`], for a command that may find no tests. Returns their number.
pub fn run_any(command: &mut Command, tally: &mut Tally) -> Result<usize> {
    let mut parser = Parser::default();
    let finished = process::watch(command, |line| parser.read(line, tally))?;

    let code = finished.status.and_then(|status| status.code());
    let explained = code == Some(parser.last_failed.as_ref().map_or(0, |_| TESTS_FAILED));
    let cause = if parser.decided != parser.announced {
        let during = parser
            .running
            .map(|name| format!("; the last to start was {name}"));
        let (decided, announced) = (parser.decided, parser.announced);
        format!(
            "only {decided} of {announced} tests finished{}",
            during.unwrap_or_default()
        )
    } else if !explained {
        "the run failed outside its tests".into()
    } else {
        // What a test's child writes there is not captured with the test.
        if let (Some(name), false) = (&parser.last_failed, finished.stderr.is_empty()) {
            tally.explain(name, "The standard error of the whole run:");
            tally.explain(name, &finished.stderr);
        }
        return Ok(parser.announced);
    };
    bail!("{cause} ({})\n{}", finished.ending(), finished.stderr)
}

#[derive(Default)]
struct Parser {
    announced: usize,
    decided: usize,
    last_failed: Option<String>,
    /// The test that has started, and has no verdict yet.
    running: Option<String>,
    /// The failed test whose output the harness is repeating.
    quoting: Option<String>,
}

impl Parser {
    fn read(&mut self, line: &str, tally: &mut Tally) {
        if let Some(name) = between(line, "---- ", " stdout ----") {
            self.quoting = Some(name.into());
        } else if let Some(name) = &self.quoting {
            match line {
                "failures:" => self.quoting = None,
                _ => tally.explain(name, line),
            }
        } else if let Some(figure) = line.strip_prefix("figure: ") {
            println!("     {figure}");
        } else if let Some(count) = announcement(line) {
            self.announced += count;
        } else if let Some((name, rest)) = start(line) {
            self.running = Some(name.into());
            self.decide(rest, tally);
        } else {
            // A test's child process has printed between the name and the verdict.
            self.decide(line, tally);
        }
    }

    fn decide(&mut self, word: &str, tally: &mut Tally) {
        let verdict = match word {
            "ok" => Ok(()),
            "FAILED" => Err(anyhow!("the test failed")),
            _ if word.split(',').next() == Some("ignored") => Err(anyhow!("the test is {word}")),
            _ => return,
        };
        if let Some(name) = self.running.take() {
            self.decided += 1;
            tally.record(&name, verdict);
            if word == "FAILED" {
                self.last_failed = Some(name);
            }
        }
    }
}

/// The count in "running 3 tests".
fn announcement(line: &str) -> Option<usize> {
    between(line.trim_end_matches('s'), "running ", " test")?
        .parse()
        .ok()
}

/// The name in "test NAME ... ", and what follows it.
fn start(line: &str) -> Option<(&str, &str)> {
    let (name, rest) = line.strip_prefix("test ")?.split_once(" ... ")?;
    Some((name.trim_end_matches(" - should panic"), rest))
}

fn between<'a>(line: &'a str, prefix: &str, suffix: &str) -> Option<&'a str> {
    line.strip_prefix(prefix)?.strip_suffix(suffix)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a harness that prints `output` and exits with `status`.
    fn replay(output: &str, status: u8) -> (Tally, Result<()>) {
        let mut command = Command::new("sh");
        command.args([
            "-c",
            r#"printf %s "$0"; exit $1"#,
            output,
            &status.to_string(),
        ]);
        let mut tally = Tally::new();
        let result = run(&mut command, &mut tally);
        (tally, result)
    }

    fn error_of(output: &str, status: u8) -> String {
        replay(output, status).1.unwrap_err().to_string()
    }

    #[test]
    fn every_harness_is_counted() {
        let output = "running 1 test\ntest a ... ok\nrunning 0 tests\n\
                      running 2 tests\ntest b ... noise\nok\ntest c - should panic ... ok\n";
        let (tally, result) = replay(output, 0);
        result.unwrap();
        assert_eq!(tally.summary(), (3, vec![]));
    }

    #[test]
    fn a_failure_keeps_its_output_and_counts_once() {
        let output = "running 2 tests\ntest a ... FAILED\ntest b ... ok\nfailures:\n\
                      ---- a stdout ----\ntest quoted ... ok\nfailures:\n    a\n";
        let (tally, result) = replay(output, 101);
        result.unwrap();
        assert_eq!(
            tally.summary(),
            (1, vec![("a", "the test failed\ntest quoted ... ok")])
        );
    }

    #[test]
    fn a_failure_comes_with_the_standard_error() {
        let script = r"printf 'running 1 test\ntest a ... FAILED\n'; echo the cause >&2; exit 101";
        let mut tally = Tally::new();
        run(Command::new("sh").args(["-c", script]), &mut tally).unwrap();
        let (_, failures) = tally.summary();
        assert!(failures[0].1.contains("the cause"), "{failures:?}");
    }

    #[test]
    fn an_ignored_test_fails() {
        let (tally, _) = replay("running 1 test\ntest a ... ignored, slow\n", 0);
        assert_eq!(
            tally.summary(),
            (0, vec![("a", "the test is ignored, slow")])
        );
    }

    #[test]
    fn an_early_exit_fails_and_names_the_test() {
        let error = error_of("running 3 tests\ntest a ... ok\ntest b ... ", 0);
        assert!(error.starts_with("only 1 of 3 tests finished; the last to start was b"));
    }

    #[test]
    fn a_kernel_report_fails_whatever_the_tests_say() {
        for verdict in ["ok", "FAILED"] {
            let error = error_of(&format!("running 1 test\ntest a ... {verdict}\n"), 123);
            assert!(error.starts_with("the run failed outside its tests"));
        }
    }

    #[test]
    fn no_tests_is_a_failure() {
        assert!(error_of("running 0 tests\n", 0).starts_with("no tests ran"));
    }
}
