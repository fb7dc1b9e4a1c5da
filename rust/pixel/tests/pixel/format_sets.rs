// SPDX-License-Identifier: GPL-2.0

//! Sets of formats.

use pixel::{FormatSet, Fourcc, FORMATS};

#[test]
fn there_is_room_for_the_whole_table() {
    assert!(FormatSet::matching(|_| true).iter().eq(FORMATS));
}

#[test]
fn a_set_holds_what_was_inserted_and_nothing_else() {
    for format in FORMATS {
        let mut set = FormatSet::EMPTY;
        assert!(set.insert(format.fourcc));
        assert!(FORMATS
            .iter()
            .filter(|other| set.contains(other))
            .eq([format]));
    }
}

#[test]
fn an_unknown_format_is_refused() {
    let mut set = FormatSet::EMPTY;
    assert!(!set.insert(Fourcc::new(b"VP80")));
    assert_eq!(set, FormatSet::EMPTY);
}
