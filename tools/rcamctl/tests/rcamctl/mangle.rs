// SPDX-License-Identifier: GPL-2.0

//! What happens to text on its way into a bug report.

use fastrand::Rng;

use crate::random::pick;

const PACKAGING: &[&str] = &[
    "",
    "```",
    "```console",
    "~~~",
    "<details><summary>Output</summary>",
    "$ v4l2-ctl -d 0 --list-formats-ext",
    "# v4l2-ctl -L",
    "me@box:~/src$ sudo v4l2-ctl --all",
    "[me@box ~]$",
    "(venv) pi@raspberrypi:~ $ ",
    "\u{279c}  ~ v4l2-ctl -l",
    "\x1b[01;32mme@box\x1b[00m:\x1b[01;34m~\x1b[00m$ v4l2-ctl -l",
];

/// Changes that a tool makes to every line alike.
const HABITS: &[fn(&str) -> String] = &[
    |line| line.trim_start().into(),
    |line| line.replace('\t', "    "),
    |line| Vec::from_iter(line.split_whitespace()).join(" "),
    |line| line.replace(' ', "\u{a0}"),
    |line| line.replacen('\'', "\u{2018}", 1).replace('\'', "\u{2019}"),
    |line| line.replace('\'', "&#39;"),
    |line| line.replace('_', "\\_"),
    |line| format!("{line}  "),
    |line| format!("> {line}"),
    |line| format!(">>{line}"),
];

/// Returns a paste of `text` that a person would read as the same.
pub fn paste(rng: &mut Rng, text: &str) -> Vec<u8> {
    let mut lines = Vec::from_iter(text.lines().map(String::from));
    for _ in 0..rng.u8(..8) {
        lines.insert(rng.usize(..=lines.len()), pick(rng, PACKAGING).into());
    }
    for habit in HABITS {
        if rng.u8(..4) == 0 {
            lines = lines.iter().map(|line| habit(line)).collect();
        }
    }
    let text = lines.join(pick(rng, &["\n", "\r\n", "\r", "\n\n", "\r\r\n"]));
    encode(rng, &text)
}

/// Returns `text` as one of the common editors saves it.
pub fn encode(rng: &mut Rng, text: &str) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match rng.u8(..6) {
        0 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        2 => marked.into(),
        _ => text.into(),
    }
}

/// Returns `text` with some damage that may change its meaning.
pub fn damage(rng: &mut Rng, text: &str) -> Vec<u8> {
    const NUMBERS: [&str; 7] = [
        "0",
        "-1",
        "2147483647",
        "-2147483648",
        "4294967295",
        "9223372036854775807",
        "99999999999999999999999",
    ];
    let mut bytes = Vec::from(text);
    for _ in 0..rng.u8(1..6) {
        let start = rng.usize(..=bytes.len());
        let digits = bytes[start..].iter().position(u8::is_ascii_digit);
        let (range, insert) = match (rng.u8(..4), digits) {
            (0, _) => (start..start, vec![rng.u8(..)]),
            (1, _) => (start..bytes.len().min(start + rng.usize(..80)), vec![]),
            (_, Some(offset)) => {
                let number = bytes[start + offset..].iter();
                let len = number.take_while(|byte| byte.is_ascii_digit()).count();
                (
                    start + offset..start + offset + len,
                    pick(rng, &NUMBERS).into(),
                )
            }
            (_, None) => (start..bytes.len(), vec![]),
        };
        bytes.splice(range, insert);
    }
    bytes
}
