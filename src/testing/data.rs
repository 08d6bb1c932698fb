//! How a case spells text and bytes.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use toml_edit::{InlineTable, Value};

use crate::CodePage;

const HEX_PER_LINE: usize = 32;

#[derive(Clone, Debug)]
pub enum Data {
    /// Stands for the code page with CR LF.
    Text(String),
    /// Stands for the code page, with its line ends as they are.
    Raw(String),
    Bytes(Vec<u8>),
    /// The exact bytes of a host file, relative to the case's folder.
    File(PathBuf),
    /// In an expectation, anything that has this text in it.
    Contains(String),
    /// `{}`: an argument that is left out.
    Nothing,
}

impl Data {
    pub fn bytes(&self, folder: &Path, page: CodePage) -> Result<Vec<u8>, String> {
        Ok(match self {
            Self::Text(text) | Self::Contains(text) => encode(text, page),
            Self::Raw(text) => page.encode_or_utf8(text),
            Self::Bytes(bytes) => bytes.clone(),
            Self::File(path) => {
                std::fs::read(folder.join(path)).map_err(|error| format!("{}: {error}", path.display()))?
            }
            Self::Nothing => Vec::new(),
        })
    }
}

fn encode(text: &str, page: CodePage) -> Vec<u8> {
    page.encode_or_utf8(&text.replace("\r\n", "\n").replace('\n', "\r\n"))
}

pub fn without_ctrl_z(bytes: &[u8]) -> &[u8] {
    bytes.strip_suffix(b"\x1A").unwrap_or(bytes)
}

/// The most readable value that stands for exactly these bytes.
pub fn spelled(bytes: &[u8], page: CodePage) -> Value {
    let text = page.decode(without_ctrl_z(bytes)).replace("\r\n", "\n");
    let (key, value) = match page.decode(bytes) {
        raw if bytes.contains(&0) || page.encode_or_utf8(&raw) != bytes => {
            ("hex", Vec::from_iter(bytes.chunks(HEX_PER_LINE).map(to_hex)).join("\n"))
        }
        _ if encode(&text, page) == without_ctrl_z(bytes) => return text.into(),
        raw => ("raw", raw),
    };
    InlineTable::from_iter([(key, value)]).into()
}

pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// Blanks and line ends are ignored.
pub fn from_hex(text: &str) -> Result<Vec<u8>, String> {
    let digit =
        |c: char| c.to_digit(16).map(|digit| digit as u8).ok_or(format!("{c:?} is not a hexadecimal digit"));
    let digits: Vec<_> = text.chars().filter(|c| !c.is_whitespace()).map(digit).collect::<Result<_, _>>()?;
    match digits.as_chunks() {
        (pairs, []) => Ok(pairs.iter().map(|[high, low]| high << 4 | low).collect()),
        _ => Err("the number of hexadecimal digits is odd".into()),
    }
}

impl<'de> Deserialize<'de> for Data {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(DataVisitor)
    }
}

struct DataVisitor;

impl<'de> Visitor<'de> for DataVisitor {
    type Value = Data;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("text, or a table with one of `raw`, `hex`, `file` and `contains`")
    }

    fn visit_str<E>(self, text: &str) -> Result<Data, E> {
        Ok(Data::Text(text.into()))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Data, E> {
        Ok(Data::Text(number.to_string()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Data, A::Error> {
        let Some((key, value)) = map.next_entry::<String, String>()? else { return Ok(Data::Nothing) };
        if map.next_key::<String>()?.is_some() {
            return Err(de::Error::invalid_length(2, &self));
        }
        match key.as_str() {
            "raw" => Ok(Data::Raw(value)),
            "hex" => from_hex(&value).map(Data::Bytes).map_err(de::Error::custom),
            "file" => Ok(Data::File(value.into())),
            "contains" => Ok(Data::Contains(value)),
            _ => Err(de::Error::unknown_field(&key, &["raw", "hex", "file", "contains"])),
        }
    }
}
