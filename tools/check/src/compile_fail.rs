// SPDX-License-Identifier: GPL-2.0

//! Shows that misuse of `rust/media` does not compile.
//!
//! Each case is a file whose lines of the form `// error: TEXT` say what the compiler must answer.

use std::path::Path;

use anyhow::{bail, ensure, Result};

use crate::process;
use crate::tally::Tally;
use crate::workspace::Workspace;

const CASES: &str = "rust/media/tests/compile_fail";
const MARKER: &str = "// error:";

pub fn run(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    let name = |case: &Path| {
        case.file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let filters = &workspace.filters;

    let mut cases = workspace.rust_files(CASES)?;
    cases.retain(|case| filters.is_empty() || filters.iter().any(|word| name(case).contains(word)));
    ensure!(!cases.is_empty(), "no tests ran");

    for case in cases {
        tally.record(&name(&case), compile(workspace, &case));
    }
    Ok(())
}

fn compile(workspace: &Workspace, case: &Path) -> Result<()> {
    let mut command = workspace.crates();
    command.arg("--silent");
    let finished = process::run(command.arg(case.with_extension("o")))?;

    ensure!(!finished.succeeded(), "{} compiles", case.display());
    compare(&workspace.read(case)?, &finished.output())
}

fn compare(source: &str, output: &str) -> Result<()> {
    let expected: Vec<_> = source
        .lines()
        .filter_map(|line| Some(line.split_once(MARKER)?.1.trim()))
        .collect();
    ensure!(
        !expected.is_empty() && !expected.contains(&""),
        "the case needs lines of the form `{MARKER} TEXT`"
    );

    // The compiler quotes the source, and an expectation must not be met by its own echo.
    let said = |text| {
        let mut lines = output.lines().filter_map(|line| line.split(MARKER).next());
        lines.any(|line| line.contains(text))
    };
    match expected.into_iter().find(|&text| !said(text)) {
        Some(text) => bail!("the compiler did not say: {text}\n{output}"),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_expectation_must_be_met() {
        let source = "// error: E0382\n    // error: moved value\n";
        compare(source, "error[E0382]: use of moved value").unwrap();
        compare(source, "error[E0382]: something else").unwrap_err();
    }

    #[test]
    fn an_echo_meets_no_expectation() {
        compare(
            "// error: moved value",
            "error: typo\n7 | // error: moved value",
        )
        .unwrap_err();
    }

    #[test]
    fn a_case_must_expect_something() {
        compare("fn f() {}", "error: anything").unwrap_err();
        compare("// error:", "error: anything").unwrap_err();
    }
}
