//! Drives, directories and searches.

use super::*;

impl Guest {
    /// The names found, and the error that ended the search.
    fn find(&mut self, pattern: &str, attributes: u16) -> (Vec<String>, u16) {
        let (mut names, mut result) = (Vec::new(), self.on_name(0x4E00, pattern, attributes));
        while result.is_ok() {
            names.push(self.string(DTA + 0x1E));
            result = self.call(0x4F00, &[]);
        }
        (names, result.unwrap_err())
    }

    fn on_names(&mut self, ax: u16, first: &str, second: &str) -> Result<String, u16> {
        let (first, second) = (self.put(first), self.put(second));
        self.call(ax, &[(Dx, first), (Si, first), (Di, second)]).map(|_| self.string(second))
    }
}

#[test]
fn searches_follow_patterns_and_attributes() {
    let mut guest =
        Guest::new(&[(r"S\B.TXT", ""), (r"S\AB.TXT", ""), (r"S\A", ""), (r"S\AD\X", ""), (r"S\H", "")]);
    guest.on_name(0x4301, r"S\H", 2).unwrap();
    assert_eq!(guest.find(r"S\*.*", 0).0, ["A", "AB.TXT", "B.TXT"]);
    assert_eq!(guest.find(r"S\*", 0x12).0, [".", "..", "A", "AD", "H"]);
    assert_eq!(guest.find(r"S\A?.*", 0x10).0, ["A", "AB.TXT", "AD"]);
    assert_eq!(guest.find(r"S\NUL", 0).0, ["NUL"]);
}

#[test]
fn find_first_gives_12h_for_no_match_and_3_for_a_missing_parent() {
    let mut guest = Guest::new(&[(r"SUB\A", "")]);
    let errors = ["NONE", "*.XYZ", "SUB", r"NONE\*.*", r"SUB\A\*.*"].map(|pattern| guest.find(pattern, 0));
    assert_eq!(errors, [0x12, 0x12, 0x12, 3, 3].map(|code| (Vec::new(), code)));
}

#[test]
fn a_search_lives_in_its_dta_and_survives_deletions() {
    let mut guest = Guest::new(&[("A.X", "123"), ("B.X", ""), ("C.X", "")]);
    guest.on_name(0x4E00, "*.X", 0).unwrap();
    let saved = guest.peek(DTA, 43);
    assert_eq!(saved[0x15..0x1E], [0x20, 0x00, 0x48, 0x61, 0x1E, 3, 0, 0, 0]);
    guest.find(r"\DOS\*.*", 0);
    assert!(["A.X", "B.X"].iter().all(|name| guest.on_name(0x4100, name, 0).is_ok()));
    guest.poke(DTA, &saved);
    guest.call(0x4F00, &[]).unwrap();
    assert_eq!(guest.string(DTA + 0x1E), "C.X");
}

#[test]
fn directories_are_made_entered_and_removed() {
    let mut guest = Guest::new(&[]);
    assert!(
        [(0x3900, "A"), (0x3900, r"A\B"), (0x3B00, r"A\B")]
            .iter()
            .all(|&(ax, name)| guest.on_name(ax, name, 0).is_ok())
    );
    let buffer = guest.put("");
    guest.call(0x4700, &[(Dx, 0), (Si, buffer)]).unwrap();
    assert_eq!(guest.string(buffer), r"A\B");
    assert_eq!(guest.on_name(0x3900, r"\A", 0), Err(5));
    assert_eq!(guest.on_name(0x3900, r"X\Y", 0), Err(3));
    assert_eq!(guest.on_name(0x3A00, ".", 0), Err(0x10));
    assert_eq!(guest.on_name(0x3A00, r"\A", 0), Err(5));
    assert_eq!(guest.on_name(0x3B00, r"..\..\..", 0), Err(3));
    guest.on_name(0x3B00, "..", 0).unwrap();
    assert!(guest.on_name(0x3A00, "B", 0).is_ok());
}

#[test]
fn renaming_moves_within_a_drive() {
    let mut guest = Guest::new(&[("A", "a"), (r"SUB\B", "b"), ("D:C", "c")]);
    assert_eq!(guest.on_names(0x5600, "A", r"SUB\B"), Err(5));
    assert_eq!(guest.on_names(0x5600, "A", "D:A"), Err(0x11));
    assert_eq!(guest.on_names(0x5600, "A", "NUL"), Err(5));
    assert_eq!(guest.on_names(0x5600, "X", "Y"), Err(2));
    guest.on_names(0x5600, "A", r"SUB\A").unwrap();
    guest.on_names(0x5600, "SUB", "NEW").unwrap();
    assert_eq!((guest.file(r"NEW\A").as_deref(), guest.file("A")), (Some("a"), None));
}

#[test]
fn truename_completes_a_path() {
    let mut guest = Guest::new(&[]);
    assert_eq!(guest.on_names(0x6000, "x/../a*.text", "").unwrap(), r"C:\A???????.TEX");
    assert_eq!(guest.on_names(0x6000, "nul", "").unwrap(), "C:/NUL");
    assert_eq!(guest.on_names(0x6000, "q:a", ""), Err(3));
}

#[test]
fn only_a_drive_that_exists_can_be_selected() {
    let mut guest = Guest::new(&[("D:A", "")]);
    let current = [3, 0].map(|drive| (guest.status(0x0E00, &[(Dx, drive)]), guest.status(0x1900, &[])));
    assert_eq!(current, [(26, 3); 2]);
    assert_eq!(guest.run(&[0xCD, 0x21], 0x3600, &[(Dx, 1)]), 0xFFFF);
}

#[test]
fn every_function_describes_the_same_disk() {
    let mut guest = Guest::new(&[]);
    assert_eq!(guest.status(0x3600, &[(Dx, 3)]), 64);
    assert_eq!([Bx, Cx, Dx].map(|register| guest.get(register)), [32, 512, 65_524]);
    assert_eq!(guest.status(0x3200, &[(Dx, 3)]), 0);
    let (block, mem) = (guest.pointer(Ds, Bx), guest.dos.mem());
    assert_eq!(mem.array(block), [2, 2, 0, 2, 63, 6, 1, 0, 2]);
    assert_eq!([0x0D, 0x1F].map(|field| mem.word(block.plus(field))), [65_525, 32]);
    assert_eq!(guest.status(0x3200, &[(Dx, 1)]), 0xFF);
    let block = guest.put("");
    guest.call(0x440D, &[(Bx, 3), (Cx, 0x0860), (Dx, block)]).unwrap();
    assert_eq!(guest.peek(block + 7, 11), [0, 2, 64, 1, 0, 2, 0, 2, 0, 0, 0xF8]);
}
