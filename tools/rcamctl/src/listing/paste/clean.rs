// SPDX-License-Identifier: GPL-2.0

//! Undoes what terminals, mail and web forums do to a line of text.

use std::sync::LazyLock;

use regex_lite::Regex;

/// What editors, forums and HTML write in place of v4l2-ctl's plain characters.
const SUBSTITUTES: &[(&str, &str)] = &[
    ("&nbsp;", " "),
    ("&#39;", "'"),
    ("&#x27;", "'"),
    ("&apos;", "'"),
    ("&quot;", "\""),
    ("&gt;", ">"),
    ("&lt;", "<"),
    ("&amp;", "&"),
    ("\\_", "_"),
    ("\\[", "["),
    ("\\]", "]"),
    ("\u{2018}", "'"),
    ("\u{2019}", "'"),
    ("\u{2013}", "-"),
    ("\u{2212}", "-"),
    ("\u{d7}", "x"),
    ("\u{200b}", ""),
    ("\u{feff}", ""),
];

/// A terminal's escape sequences, and the HTML tags that surround code.
static MARKUP: LazyLock<Regex> = LazyLock::new(|| {
    let escape = r"\x1b\[[0-9;?]*[A-Za-z]|\x1b\][^\x07]*\x07";
    let tag = r"</?(?:pre|code|details|p|br) ?/?>|<summary>.*</summary>|\[/?code\]";
    Regex::new(&format!("{escape}|{tag}")).expect("a valid pattern")
});

/// Returns `line` without markup, quoting or indentation, and with plain spaces.
pub(super) fn clean(line: &str) -> String {
    let mut line = line.to_owned();
    if line.contains(['\x1b', '<', '[']) {
        line = MARKUP.replace_all(&line, "").into();
    }
    if line.contains(['&', '\\']) || !line.is_ascii() {
        for (substitute, plain) in SUBSTITUTES {
            line = line.replace(substitute, plain);
        }
    }
    let line = line.replace(char::is_whitespace, " ");
    let line = line.trim_start_matches([' ', '>', '|']);

    let is_fence = |rest: &str| rest.trim_end().chars().all(char::is_alphanumeric);
    if (line.starts_with("```") || line.starts_with("~~~"))
        && is_fence(line.trim_start_matches(['`', '~', ' ']))
    {
        return String::new();
    }
    let line = ["- ", "* "]
        .iter()
        .fold(line, |line, bullet| line.trim_start_matches(bullet));
    line.trim_matches([' ', '`']).into()
}
