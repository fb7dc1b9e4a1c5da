// SPDX-License-Identifier: GPL-2.0

//! The device-tree binding, and the trees that should and should not satisfy it.
//!
//! dt-schema's tools exit with success whatever they find, so any output is a failure.

use std::fs;

use anyhow::{ensure, Result};

use crate::process::{self, Finished};
use crate::tally::Tally;
use crate::workspace::Workspace;

const BINDING: &str = "Documentation/devicetree/bindings/media/rcam,capture.yaml";
const MANUAL: &str = "Documentation/admin-guide/media/rcam-bring-up.rst";
const TREE_START: &str = "  /dts-v1/;";
const BOARD: &str = "tools/machine/pi/board.dts";

/// The board's nodes with a mistake are all in this file, and their names begin so.
const FAULTY_FILE: &str = "tools/machine/pi/faulty.dtsi";
const FAULTY: &str = "faulty-";

/// References between bindings are relative, so all are copied here.
const BINDINGS: &str = "build/binding/bindings";
const COPY: &str = "build/binding/bindings/media/rcam,capture.yaml";
const SCHEMA: &str = "build/binding/schema.json";
const DTS: &str = "build/binding/tree.dts";
const DTB: &str = "build/binding/tree.dtb";

/// The kernel's bindings that ours and the manual's tree build on. All of them would take minutes.
const KERNEL_BINDINGS: &[&str] = &[
    "dma/dma-common.yaml",
    "dma/dma-controller.yaml",
    "dma/xilinx/xlnx,axi-dma.yaml",
    "leds/leds-consumer.yaml",
    "media/i2c/ovti,ov5640.yaml",
    "media/i2c/sony,imx219.yaml",
    "media/video-interface-devices.yaml",
    "media/video-interfaces.yaml",
];

pub fn run(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    let checker = Checker::new(workspace)?;
    tally.record("schema", checker.schema());
    tally.record("examples", checker.examples());
    tally.record("manual", checker.manual());
    tally.record("board", checker.board());
    Ok(())
}

struct Checker<'a> {
    workspace: &'a Workspace,
    /// The kernel's source.
    source: String,
}

impl<'a> Checker<'a> {
    fn new(workspace: &'a Workspace) -> Result<Self> {
        let source = tool(workspace, &["tools/env/kernel", "source"])?.stdout;
        let checker = Self {
            workspace,
            source: source.trim_end().into(),
        };

        for name in KERNEL_BINDINGS {
            let copy = format!("{BINDINGS}/{name}");
            checker.silently(&["install", "-D", &checker.in_kernel(name), &copy])?;
        }
        checker.silently(&["install", BINDING, COPY])?;
        checker.silently(&["dt-mk-schema", "--json", "--outfile", SCHEMA, BINDINGS])?;
        Ok(checker)
    }

    /// The checks of the kernel's `make dt_binding_check`, as for a new submission.
    fn schema(&self) -> Result<()> {
        let style = format!("{}/scripts/dtc/dt-check-style", self.source);
        self.silently(&["yamllint", "-c", &self.in_kernel(".yamllint"), BINDING])?;
        self.silently(&["dt-doc-validate", "-u", BINDINGS, COPY])?;
        self.silently(&["python3", &style, "--mode=strict", BINDING])
    }

    fn examples(&self) -> Result<()> {
        self.accepts(&tool(self.workspace, &["dt-extract-example", BINDING])?.stdout)
    }

    /// The manual's worked examples are the literal blocks that begin with `/dts-v1/`.
    fn manual(&self) -> Result<()> {
        let manual = self.workspace.read(MANUAL)?;
        ensure!(manual.contains(TREE_START), "no device tree");
        manual.match_indices(TREE_START).try_for_each(|(start, _)| {
            let is_inside = |line: &&str| line.starts_with([' ', '\n']);
            let lines = manual[start..].split_inclusive('\n');
            self.accepts(&lines.take_while(is_inside).collect::<String>())
        })
    }

    /// The binding must reject just the nodes that the driver is tested to reject.
    fn board(&self) -> Result<()> {
        let complaints = self.validate(BOARD, "rcam,capture")?;
        let rejects = |name| complaints.contains(&format!("{FAULTY}{name} "));

        let faulty = self.workspace.read(FAULTY_FILE)?;
        let names: Vec<_> = faulty.lines().filter_map(faulty_name).collect();
        ensure!(!names.is_empty(), "{FAULTY_FILE} has no faulty node");
        for name in names {
            ensure!(rejects(name), "{FAULTY}{name} was accepted\n{complaints}");
        }
        for line in complaints.lines().filter(|line| line.starts_with(DTB)) {
            ensure!(line.contains(FAULTY), "{line}");
        }
        Ok(())
    }

    fn accepts(&self, tree: &str) -> Result<()> {
        ensure!(tree.contains("rcam,capture"), "no capture device:\n{tree}");
        fs::write(self.workspace.checkout.root().join(DTS), tree)?;
        let complaints = self.validate(DTS, "rcam,capture:xlnx,axi-dma:ovti,ov5640:sony,imx219")?;
        ensure!(complaints.is_empty(), "{complaints}");
        Ok(())
    }

    /// What the named schemas have against the tree in the file `source`.
    fn validate(&self, source: &str, schemas: &str) -> Result<String> {
        tool(self.workspace, &["tools/env/dtb", source, DTB])?;
        let command = ["dt-validate", "--schema", SCHEMA, "--limit", schemas, DTB];
        Ok(tool(self.workspace, &command)?.output())
    }

    fn silently(&self, command: &[&str]) -> Result<()> {
        let output = tool(self.workspace, command)?.output();
        ensure!(output.is_empty(), "{}:\n{output}", command[0]);
        Ok(())
    }

    fn in_kernel(&self, binding: &str) -> String {
        format!(
            "{}/Documentation/devicetree/bindings/{binding}",
            self.source
        )
    }
}

/// The NAME in a line that begins a node with `FAULTY(NAME,`, `FAULTY_BUS(NAME,` or `faulty-NAME`.
fn faulty_name(line: &str) -> Option<&str> {
    let strip = |opening| line.trim_start().strip_prefix(opening);
    let rest = ["FAULTY(", "FAULTY_BUS(", FAULTY]
        .into_iter()
        .find_map(strip)?;
    // Where the macros are defined, a line ends in a backslash.
    rest.split([',', ' '])
        .next()
        .filter(|_| !line.ends_with('\\'))
}

fn tool(workspace: &Workspace, command: &[&str]) -> Result<Finished> {
    process::run(workspace.checkout.enter_arm64().args(command))?.check()
}
