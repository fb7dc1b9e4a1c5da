// SPDX-License-Identifier: GPL-2.0

//! Finding the commands on a page of the manual.

use std::{fs, mem, path::Path};

const DIRECTORY: &str = "/opt/rcam/src/Documentation/admin-guide/media";

/// The commands of a literal block, or of a cell in the right column of a `list-table`.
type Block = Vec<String>;

/// A page, by the name of its file. A test names a block by how one of its commands starts.
pub struct Page(pub &'static str);

impl Page {
    /// The commands of the block that `start` names. A block that gains a command fails its test.
    #[track_caller]
    pub fn block<const N: usize>(&self, start: &str) -> [String; N] {
        let block = take(&mut self.blocks(), start);
        <[String; N]>::try_from(block).expect("as many commands as the test runs")
    }

    /// Checks that each block is among those that tests `run`, or is `excused` with a reason.
    #[track_caller]
    pub fn check_covered(&self, run: &[&str], excused: &[(&str, &str)]) {
        let mut blocks = self.blocks();
        for start in run.iter().chain(excused.iter().map(|(start, _)| start)) {
            take(&mut blocks, start);
        }
        assert!(
            blocks.is_empty(),
            "{} has blocks that are neither run by a test nor excused: {blocks:#?}",
            self.0
        );
    }

    fn blocks(&self) -> Vec<Block> {
        blocks(&fs::read_to_string(Path::new(DIRECTORY).join(self.0)).unwrap())
    }
}

/// Removes the one block that has a command with this `start`, and returns it.
#[track_caller]
fn take(blocks: &mut Vec<Block>, start: &str) -> Block {
    let has_start = |block: &Block| block.iter().any(|it| it.starts_with(start));
    let (mut found, others): (Vec<_>, _) = mem::take(blocks).into_iter().partition(has_start);
    assert_eq!(found.len(), 1, "the blocks with {start:?}: {found:#?}");
    *blocks = others;
    found.remove(0)
}

fn blocks(page: &str) -> Vec<Block> {
    let lines = Vec::from_iter(page.lines());
    let block_at = |(index, line): (usize, &&str)| match opens_block(line.trim()) {
        true => Some(literal_block(&lines[index + 1..])),
        false => table_cell(line),
    };
    lines.iter().enumerate().filter_map(block_at).collect()
}

fn opens_block(line: &str) -> bool {
    match line.strip_prefix(".. ").and_then(|it| it.split_once("::")) {
        Some((directive, _)) => directive.contains("code") || directive.contains("literal"),
        None => line.ends_with("::"),
    }
}

/// The commands that `lines` begin with. One that is continued keeps its backslash and newline.
fn literal_block(lines: &[&str]) -> Block {
    let mut lines = lines.iter().filter(|line| !line.is_empty()).peekable();
    let depth = lines
        .peek()
        .map_or(0, |it| it.len() - it.trim_start().len());
    let indentation = " ".repeat(depth);

    let mut commands = Block::new();
    for line in lines.map_while(|line| line.strip_prefix(&indentation)) {
        match commands.last_mut() {
            Some(command) if command.ends_with('\\') => *command += &format!("\n{line}"),
            _ => commands.push(line.into()),
        }
    }
    commands
}

/// The literals of a cell, unless each is one word, such as the name of a setting.
fn table_cell(line: &str) -> Option<Block> {
    let literals = line.strip_prefix("     - ")?.split("``").skip(1).step_by(2);
    let literals = Vec::from_iter(literals.map(String::from));
    let has_command = literals.iter().any(|literal| literal.contains(' '));
    has_command.then_some(literals)
}

#[test]
fn each_way_to_write_a_block_is_found() {
    let page = r"
Text::

  one \
      continued

  two

- An item::

    three

  More of the item, with ``a literal``.

.. code-block:: sh

   four

.. list-table::

   * - ``not this``
     - ``five 5``, or ``six 6``
   * - ``nor this``
     - ``setting``
";
    let expected: [&[&str]; 4] = [
        &["one \\\n    continued", "two"],
        &["three"],
        &["four"],
        &["five 5", "six 6"],
    ];
    assert_eq!(blocks(page), expected);
}
