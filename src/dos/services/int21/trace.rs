//! Fills in the templates of the function table for `--trace dos`.

use super::call::{Detour, Served, join, name_at};
use super::directories;
use super::table::Service;
use crate::cpu::Registers;
use crate::dos::files::fcb::Fcb;
use crate::dos::kernel::{Psp, data};
use crate::dos::system::Dos;

const ARROW: &str = " -> ";
const MAX_STRING: usize = 60;

pub fn call(dos: &Dos, service: &Service, regs: &Registers) -> String {
    fill(service.template.split_once(ARROW).map_or(service.template, |(call, _)| call), dos, regs)
}

/// `None` for a call that will be made again.
pub fn with_result(
    call: String,
    dos: &Dos,
    service: &Service,
    regs: &Registers,
    served: &Served,
) -> Option<String> {
    let result = match (served, service.template.split_once(ARROW)) {
        (Ok(()), Some((_, result))) => fill(result, dos, regs),
        (Ok(()) | Err(Detour::Transferred), _) => return Some(call),
        (Err(Detour::Retry), _) => return None,
        (Err(Detour::Error(error) | Detour::Extended(error, _)), _) => {
            format!("error {} ({error})", error.code())
        }
        (Err(Detour::Break), _) => "Ctrl-C".into(),
        (Err(Detour::Stop(stop)), _) => stop.to_string(),
        (Err(Detour::Unsupported), _) => "unsupported".into(),
    };
    Some(call + ARROW + &result)
}

fn fill(template: &str, dos: &Dos, regs: &Registers) -> String {
    let parts = template.split(['{', '}']).enumerate();
    parts.map(|(index, part)| if index % 2 == 0 { part.into() } else { field(part, dos, regs) }).collect()
}

fn field(name: &str, dos: &Dos, regs: &Registers) -> String {
    let mem = dos.mem();
    let quoted = |bytes: &[u8]| dos.code_page().quote(bytes);
    let one_of = |names: &[&str], index: u8| names.get(usize::from(index)).unwrap_or(&"?").to_string();
    match name {
        "name" => quoted(&name_at(dos, regs.ds_dx())),
        "name:si" => quoted(&name_at(dos, regs.ds_si())),
        "name:di" => quoted(&name_at(dos, regs.es_di())),
        "found" => quoted(&name_at(dos, mem.far(data::DTA).plus(directories::FOUND_NAME))),
        "fcb" => quoted(&Fcb::at(mem, regs.ds_dx()).name(mem, dos.code_page(), Fcb::NAME).to_bytes()),
        "string" => quoted(&mem.until(regs.ds_dx(), b'$', MAX_STRING)),
        "line" => quoted(&mem.until(regs.ds_dx().plus(2), b'\r', MAX_STRING)),
        "access" => one_of(&["read", "write", "read/write"], regs.al() & 3),
        "origin" => one_of(&["the start", "the position", "the end"], regs.al()),
        "exec" if regs.al() == 3 => "as an overlay".into(),
        "exec" => quoted(&mem.until(mem.far(regs.es_bx().plus(2)).plus(1), b'\r', Psp::MAX_TAIL)),
        "ds:dx" => regs.ds_dx().to_string(),
        "es:bx" => regs.es_bx().to_string(),
        "cx:dx" => (join(regs.cx(), regs.dx()) as i32).to_string(),
        "dx:ax" => join(regs.dx(), regs.ax()).to_string(),
        _ => match name.split_once(':') {
            Some((name, "char")) => quoted(&[register(name, regs) as u8]),
            Some((name, "2")) => format!("{:02}", register(name, regs)),
            Some((name, _)) => format!("{:02X}h", register(name, regs)),
            None => register(name, regs).to_string(),
        },
    }
}

fn register(name: &str, regs: &Registers) -> u16 {
    let word = match name.as_bytes().first() {
        Some(b'a') => regs.ax(),
        Some(b'b') => regs.bx(),
        Some(b'c') => regs.cx(),
        Some(b'd') => regs.dx(),
        _ => regs.es(),
    };
    match name.as_bytes().last() {
        Some(b'l') => word & 0xFF,
        Some(b'h') => word >> 8,
        _ => word,
    }
}
