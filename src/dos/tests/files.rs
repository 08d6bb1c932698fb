//! Handles.

use super::*;

impl Guest {
    fn read(&mut self, handle: u16, count: u16) -> Result<String, u16> {
        let buffer = self.put("");
        self.call(0x3F00, &[(Bx, handle), (Cx, count), (Dx, buffer)]).map(|_| self.string(buffer))
    }

    fn write(&mut self, handle: u16, text: &str) -> Result<u16, u16> {
        let buffer = self.put(text);
        self.call(0x4000, &[(Bx, handle), (Cx, text.len() as u16), (Dx, buffer)])
    }

    fn seek(&mut self, handle: u16, origin: u16, by: i32) -> Result<u16, u16> {
        self.call(0x4200 | origin, &[(Bx, handle), (Cx, (by >> 16) as u16), (Dx, by as u16)])
    }

    fn close(&mut self, handle: u16) -> Result<u16, u16> {
        self.call(0x3E00, &[(Bx, handle)])
    }
}

#[test]
fn a_file_is_written_sought_cut_and_read() {
    let mut guest = Guest::new(&[]);
    assert_eq!(guest.on_name(0x3C00, "new .txt", 0), Ok(5));
    assert_eq!(guest.write(5, "abcdef"), Ok(6));
    assert_eq!(guest.seek(5, 2, -2), Ok(4));
    assert_eq!(guest.write(5, ""), Ok(0));
    assert_eq!(guest.seek(5, 1, -3), Ok(1));
    assert_eq!(guest.read(5, 100).unwrap(), "bcd");
    assert_eq!(guest.seek(5, 3, 0), Err(1));
    assert!(guest.close(5).is_ok());
    assert_eq!(guest.close(5), Err(6));
    assert_eq!(guest.file("NEW.TXT").unwrap(), "abcd");
}

#[test]
fn opening_tells_its_failures_apart() {
    let mut guest = Guest::new(&[(r"SUB\A", "a")]);
    assert_eq!(guest.on_name(0x3D00, r"SUB\B", 0), Err(2));
    assert_eq!(guest.on_name(0x3D00, r"NONE\A", 0), Err(3));
    assert_eq!(guest.on_name(0x3D00, r"Q:A", 0), Err(3));
    assert_eq!(guest.on_name(0x3D00, "SUB", 0), Err(5));
    assert_eq!(guest.on_name(0x3D03, r"SUB\A", 0), Err(12));
    assert_eq!(guest.on_name(0x5B00, r"SUB\A", 0), Err(0x50));
    assert_eq!(guest.on_name(0x3D00, "sub/a", 0), Ok(5));
    assert_eq!(guest.write(5, "x"), Err(5));
    assert_eq!(guest.on_name(0x3D01, r"SUB\NUL.TXT", 0), Ok(6));
    assert_eq!(guest.read(6, 1), Err(5));
    assert_eq!(guest.on_name(0x3D01, r"NONE\NUL", 0), Err(3));
}

#[test]
fn extended_open_reports_what_it_did() {
    let mut guest = Guest::new(&[]);
    let name = guest.put("A");
    let mut open =
        |action| guest.call(0x6C00, &[(Bx, 2), (Cx, 0), (Dx, action), (Si, name)]).map(|_| guest.get(Cx));
    assert_eq!([0x01, 0x10, 0x10, 0x11, 0x12].map(&mut open), [Err(2), Ok(2), Err(0x50), Ok(1), Ok(3)]);
}

#[test]
fn duplicates_share_a_position_and_outlive_the_original() {
    let mut guest = Guest::new(&[("A", "abcdef")]);
    guest.on_name(0x3D00, "A", 0).unwrap();
    assert_eq!(guest.call(0x4500, &[(Bx, 5)]), Ok(6));
    guest.call(0x4600, &[(Bx, 5), (Cx, 0)]).unwrap();
    assert_eq!(guest.read(5, 2).unwrap(), "ab");
    guest.close(5).unwrap();
    assert_eq!(guest.read(6, 2).unwrap(), "cd");
    assert_eq!(guest.status(0x0800, &[]), b'e');
}

#[test]
fn there_are_twenty_handles_until_more_are_asked_for() {
    let mut guest = Guest::new(&[("A", "")]);
    let open_all = |guest: &mut Guest| std::iter::from_fn(|| guest.on_name(0x3D00, "A", 0).ok()).last();
    assert_eq!(open_all(&mut guest), Some(19));
    assert_eq!(guest.extended_error(), 4);
    guest.call(0x6700, &[(Bx, 40)]).unwrap();
    assert_eq!(open_all(&mut guest), Some(39));
}

#[test]
fn sharing_modes_keep_others_out() {
    let mut guest = Guest::new(&[("A", "")]);
    assert_eq!(guest.on_name(0x3D20, "A", 0), Ok(5));
    assert_eq!(guest.on_name(0x3D40, "A", 0), Ok(6));
    assert_eq!(guest.on_name(0x3D41, "A", 0), Err(5));
    assert_eq!(guest.extended_error(), 0x20);
    assert_eq!(guest.on_name(0x4100, "A", 0), Err(5));
    guest.close(5).unwrap();
    assert_eq!(guest.on_name(0x3D41, "A", 0), Ok(5));
}

#[test]
fn a_lock_stops_other_handles() {
    let mut guest = Guest::new(&[("A", "abcdef")]);
    assert_eq!([(); 2].map(|()| guest.on_name(0x3D42, "A", 0)), [Ok(5), Ok(6)]);
    let region = |handle| [(Bx, handle), (Cx, 0), (Dx, 2), (Si, 0), (Di, 2)];
    guest.call(0x5C00, &region(5)).unwrap();
    assert_eq!(guest.call(0x5C00, &region(6)), Err(0x21));
    assert_eq!(guest.read(6, 2).unwrap(), "ab");
    assert_eq!(guest.read(6, 1), Err(5));
    assert_eq!(guest.read(5, 6).unwrap(), "abcdef");
    guest.call(0x5C01, &region(5)).unwrap();
    assert_eq!(guest.read(6, 1).unwrap(), "c");
}

#[test]
fn attributes_are_kept_and_obeyed() {
    let mut guest = Guest::new(&[("A", "")]);
    assert_eq!(guest.on_name(0x4300, "A", 0), Ok(0x20));
    guest.on_name(0x4301, "A", 0x03).unwrap();
    assert_eq!(guest.on_name(0x4300, "A", 0), Ok(0x03));
    assert_eq!([0x3D01, 0x3C00, 0x4100].map(|function| guest.on_name(function, "A", 0)), [Err(5); 3]);
    assert_eq!(guest.on_name(0x4301, "A", 0x10), Err(5));
}

#[test]
fn a_new_file_has_the_guests_time_and_a_stamp_that_is_set_survives_the_close() {
    let mut guest = Guest::new(&[]);
    let stamp_after_reopening = |guest: &mut Guest| {
        guest.write(5, "x").unwrap();
        guest.close(5).unwrap();
        guest.on_name(0x3D02, "A", 0).unwrap();
        guest.call(0x5700, &[(Bx, 5)]).unwrap();
        (guest.get(Dx), guest.get(Cx))
    };
    guest.on_name(0x3C00, "A", 0).unwrap();
    assert_eq!(stamp_after_reopening(&mut guest), (15 << 9 | 3 << 5 | 1, 9 << 11));
    guest.call(0x5701, &[(Bx, 5), (Dx, 0x1234), (Cx, 0x5678)]).unwrap();
    assert_eq!(stamp_after_reopening(&mut guest), (0x1234, 0x5678));
}

#[test]
fn temporary_files_get_different_names() {
    let mut guest = Guest::new(&[(r"TMP\A", "")]);
    let names = [(); 2].map(|()| {
        let name = guest.put(r"TMP\");
        guest.call(0x5A00, &[(Dx, name), (Cx, 0)]).unwrap();
        guest.string(name)
    });
    assert_eq!(names, [r"TMP\BOGBEIAA", r"TMP\BOGBEIAB"]);
    assert_eq!(guest.file(&names[1]).unwrap(), "");
}

#[test]
fn a_full_disk_is_a_short_count() {
    let mut guest = Guest::new(&[]);
    guest.on_name(0x3C00, "A", 0).unwrap();
    guest.seek(5, 0, (1 << 20) - 256 - 2).unwrap();
    assert_eq!([(); 2].map(|()| guest.write(5, "abcd")), [Ok(2), Ok(0)]);
}

#[test]
fn ioctl_tells_devices_from_files() {
    let mut guest = Guest::new(&[]);
    let information = |guest: &mut Guest, handle| guest.call(0x4400, &[(Bx, handle)]).map(|_| guest.get(Dx));
    guest.on_name(0x3D02, "NUL", 0).unwrap();
    guest.on_name(0x3C00, "A", 0).unwrap();
    guest.call(0x4401, &[(Bx, 0), (Dx, 0xF3)]).unwrap();
    assert_eq!(
        [0, 5, 6, 7].map(|handle| information(&mut guest, handle)),
        [Ok(0x80F3), Ok(0x80C4), Ok(0x42), Err(6)]
    );
    assert_eq!(guest.call(0x4406, &[(Bx, 6)]), Ok(0x4400));
    assert_eq!(guest.call(0x4408, &[(Bx, 3)]), Ok(1));
    assert_eq!([0x0860, 0x0842].map(|call| guest.call(0x4411, &[(Bx, 3), (Cx, call)])), [Ok(0), Err(1)]);
    assert_eq!(guest.call(0x4408, &[(Bx, 1)]), Err(15));
}

#[test]
fn writing_to_the_printer_fails() {
    let mut guest = Guest::new(&[]);
    assert_eq!(guest.write(4, "x"), Err(5));
    assert_eq!(guest.extended_error(), 0x15);
}
