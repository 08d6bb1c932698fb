//! Memory blocks, the prefix and the environment.

use super::*;

impl Guest {
    fn allocate(&mut self, size: u16) -> u16 {
        self.call(0x4800, &[(Bx, size)]).unwrap()
    }

    fn free(&mut self, segment: u16) {
        self.call(0x4900, &[(Es, segment)]).unwrap();
    }
}

#[test]
fn a_resize_leaves_the_segment_in_ax_or_the_largest_size_in_bx() {
    let mut guest = Guest::new(&[]);
    let psp = guest.psp.segment();
    assert_eq!(guest.call(0x4A00, &[(Bx, 0x1001)]), Ok(psp));
    assert_eq!((guest.call(0x4800, &[(Bx, 0xFFFF)]), guest.get(Bx)), (Err(8), 0xA000 - psp - 0x1002));
    assert_eq!((guest.call(0x4A00, &[(Bx, 0xFFFF)]), guest.get(Bx)), (Err(8), 0xA000 - psp));
    assert_eq!(guest.call(0x4900, &[(Es, psp + 5)]), Err(9));
}

#[test]
fn the_strategy_chooses_the_block() {
    let mut guest = Guest::new(&[]);
    let [large, _, small, _] = [0x40, 1, 0x10, 1].map(|size| guest.allocate(size));
    guest.free(large);
    guest.free(small);
    let chosen = [0, 1, 2].map(|strategy| {
        guest.call(0x5801, &[(Bx, strategy)]).unwrap();
        let segment = guest.allocate(0x10);
        guest.free(segment);
        segment
    });
    assert_eq!(chosen, [large, small, 0xA000 - 0x10]);
    assert_eq!(guest.call(0x5800, &[]), Ok(2));
}

#[test]
fn the_chain_leads_from_the_list_of_lists_to_the_top_of_memory() {
    let mut guest = Guest::start(&[], "", Config { memory_kb: 512, ..Config::default() });
    assert_eq!(guest.peek(2, 2), 0x8000_u16.to_le_bytes());
    guest.status(0x5200, &[]);
    let (mem, mut names) = (guest.dos.mem(), Vec::new());
    let mut header = SegOff::new(mem.word(guest.pointer(Es, Bx).plus(0xFFFE)), 0);
    while mem.byte(header) == b'M' {
        names.extend((mem.word(header.plus(1)) == header.seg + 1).then(|| mem.until(header.plus(8), 0, 8)));
        header.seg += 1 + mem.word(header.plus(3));
    }
    assert_eq!(names, [&b"COMMAND"[..], b"GUEST"]);
    assert_eq!((mem.byte(header), header.seg + 1 + mem.word(header.plus(3))), (b'Z', 0x8000));
}

#[test]
fn a_destroyed_block_is_reported() {
    let mut guest = Guest::new(&[]);
    let segment = guest.allocate(1);
    guest.dos.mem_mut().set_byte(SegOff::new(segment - 1, 0), 0);
    assert_eq!(guest.call(0x4800, &[(Bx, 1)]), Err(7));
    assert!(matches!(guest.try_run(&[0xCD, 0x20], &[]), Err(Stop::Fault(_))));
}

#[test]
fn the_programs_path_follows_its_environment() {
    let guest = Guest::new(&[]);
    let environment = SegOff::new(guest.psp.environment(guest.dos.mem()), 0);
    assert_eq!(&guest.dos.mem().array(environment), b"\0\0\x01\0C:\\GUEST.COM\0");
}

#[test]
fn the_cpm_entry_calls_dos() {
    let mut guest = Guest::new(&[]);
    // call 5
    assert_eq!(guest.run(&[0xE8, 0x02, 0xFF], 0, &[(Cx, 0x19)]) as u8, 2);
}

#[test]
fn an_overlay_is_relocated_for_the_base_that_its_caller_gives() {
    let mut guest = Guest::new(&[]);
    let header = [0x5A4D, 34, 1, 1, 2, 0, 0, 0, 0, 0, 0, 0, 28, 0, 0, 0, 0x0011_u16];
    let now = guest.dos.now();
    guest.dos.drives.add_file(b"O.OVL", header.map(u16::to_le_bytes).concat(), now).unwrap();
    let segment = guest.allocate(1);
    let (name, block) = (guest.put("O.OVL"), guest.put_words(&[segment, 0x1200]));
    guest.call(0x4B03, &[(Dx, name), (Bx, block)]).unwrap();
    assert_eq!(guest.dos.mem().word(SegOff::new(segment, 0)), 0x1211);
}

#[test]
fn loading_without_running_makes_the_child_current() {
    let mut guest = Guest::new(&[("CHILD.COM", "code")]);
    let psp = guest.psp.segment();
    let (name, block) = (guest.put("CHILD.COM"), guest.put_words(&[0, 0x80, psp, 0x5C, psp, 0x6C, psp]));
    guest.call(0x4B01, &[(Dx, name), (Bx, block)]).unwrap();
    guest.status(0x6200, &[]);
    let (child, mem) = (guest.get(Bx), guest.dos.mem());
    let [stack, entry] = [0x0E, 0x12].map(|field| mem.far(guest.psp.field(block + field)));
    assert_eq!((stack, entry), (SegOff::new(child, 0xFFFC), SegOff::new(child, 0x100)));
    assert_eq!((&mem.array(entry), Psp::at(child).parent(mem)), (b"code", guest.psp));
}
