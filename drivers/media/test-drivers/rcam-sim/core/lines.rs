// SPDX-License-Identifier: GPL-2.0

//! The text of a setting that is a table: lines of words.

use core::fmt::Display;
use kernel::prelude::*;

/// The most characters of a bad word that go into the log.
const QUOTED: usize = 40;

/// A line of a table.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    setting: &'static str,
    number: usize,
    text: &'a str,
}

/// Lists the lines of `text` that have words. A semicolon ends a line too.
pub(crate) fn of<'a>(setting: &'static str, text: &'a str) -> impl Iterator<Item = Line<'a>> {
    let all = text
        .split(['\n', ';'])
        .zip(1..)
        .map(move |(text, number)| Line {
            setting,
            number,
            text,
        });
    all.filter(|line| line.words().next().is_some())
}

/// Lists the words of `text`, which commas or white space separate.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    let parts = text.split(|letter: char| letter == ',' || letter.is_whitespace());
    parts.filter(|word| !word.is_empty())
}

impl<'a> Line<'a> {
    pub(crate) fn words(self) -> impl Iterator<Item = &'a str> + Clone {
        words(self.text)
    }

    /// Logs the `problem` that `word` of this line has, and returns `EINVAL`.
    pub(crate) fn refuse(self, word: &str, problem: impl Display) -> Error {
        let (setting, number, word) = (self.setting, self.number, beginning(word));
        pr_err!(
            "{}\n",
            format_args!("{setting}: line {number}: {word:?} {problem}")
        );
        EINVAL
    }
}

/// Returns as much of a bad `text` as goes into the log.
pub(crate) fn beginning(text: &str) -> &str {
    let end = text.char_indices().nth(QUOTED).map(|(end, _)| end);
    end.and_then(|end| text.get(..end)).unwrap_or(text)
}
