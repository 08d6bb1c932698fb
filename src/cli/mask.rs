//! Names and text from the guest or the command line must not reach a terminal as control codes.

/// The text with `?` for each control character.
pub fn masked(text: &str) -> String {
    masked_except(text, &[])
}

pub fn masked_except(text: &str, kept: &[char]) -> String {
    text.replace(|c: char| c.is_control() && !kept.contains(&c), "?")
}
