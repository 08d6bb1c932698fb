//! A case's `[call]`, made by a REXX program so that it takes the path that real calls take.

use super::case::Call;
use super::data::{Data, from_hex, to_hex};

pub const PROGRAM: &str = r"Z:\CALL.BAT";
pub const ANSWERS: &str = r"Z:\ANSWERS";

/// The program uses no variable of its own, since the function can list them all.
pub fn program<'a>(
    call: &Call,
    wanted: impl Iterator<Item = &'a String>,
    bytes: impl Fn(&Data) -> Result<Vec<u8>, String>,
) -> Result<String, String> {
    let mut program = String::from("/* */\r\n");
    for (name, value) in &call.variables {
        program += &format!("{} = {}\r\n", symbol(name)?, literal(&bytes(value)?));
    }
    let argument = |data: &Data| {
        if let Data::Nothing = data { Ok(String::new()) } else { bytes(data).map(|it| literal(&it)) }
    };
    let arguments: Vec<_> = call.args.iter().map(argument).collect::<Result<_, _>>()?;
    program +=
        &format!("call '{}' {}\r\n", call.function.to_uppercase().replace('\'', "''"), arguments.join(", "));
    program += &format!("call charout '{ANSWERS}', c2x(result)");
    for name in wanted {
        program += &format!(" || ',' || c2x({})", symbol(name)?);
    }
    Ok(program + "\r\n")
}

/// The result, and then each variable that was wanted.
pub fn answers(file: &[u8]) -> Vec<Vec<u8>> {
    String::from_utf8_lossy(file).split(',').map_while(|hex| from_hex(hex).ok()).collect()
}

fn symbol(name: &str) -> Result<&str, String> {
    let is_letter = |c: char| c.is_ascii_alphabetic() || "!?_@#$".contains(c);
    let is_valid =
        name.starts_with(is_letter) && name.chars().all(|c| is_letter(c) || c.is_ascii_digit() || c == '.');
    if is_valid { Ok(name) } else { Err(format!("{name:?} is not the name of a REXX variable")) }
}

/// In pieces, since a literal may not be long.
fn literal(bytes: &[u8]) -> String {
    let pieces = bytes.chunks(64).map(|piece| format!(" || '{}'x", to_hex(piece)));
    pieces.fold(String::from("''"), |all, piece| all + &piece)
}
