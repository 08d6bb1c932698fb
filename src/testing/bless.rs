//! `--bless`: makes what happened the expectation, leaving the rest of the file as it is.

use std::fs;

use toml_edit::{Array, DocumentMut, Item, Table, TableLike, Value};

use super::Error;
use super::compare::Fix;
use super::run::Finished;
use super::suite::CaseFile;
use crate::CodePage;

/// Returns the number of cases that changed. Of several processors, the first that differs decides.
pub fn rewrite(results: &[Finished]) -> Result<usize, Error> {
    let mut changed: Vec<_> = results.iter().filter(|result| result.fixes().next().is_some()).collect();
    changed.dedup_by_key(|result| (&result.job.file.path, result.job.index));
    for results in changed.chunk_by(|a, b| a.job.file.path == b.job.file.path) {
        rewrite_file(results[0].job.file, results)?;
    }
    Ok(changed.len())
}

fn rewrite_file(file: &CaseFile, results: &[&Finished]) -> Result<(), Error> {
    let invalid = |problem: &str| Error::Case { path: file.path.clone(), line: 1, problem: problem.into() };
    let text = CodePage::default().decode_file(&file.saved);
    let mut document = text.parse::<DocumentMut>().map_err(|error| invalid(error.message()))?;
    for result in results {
        let case = if file.has_tables() {
            document["case"][result.job.index].as_table_like_mut()
        } else {
            document.as_item_mut().as_table_like_mut()
        };
        let expect =
            case.and_then(|case| child(case, "expect")).ok_or_else(|| invalid("`expect` is not a table"))?;
        for fix in result.fixes() {
            match fix {
                Fix::File(path, bytes) => fs::write(path, bytes).map_err(Error::about(path))?,
                Fix::Key(keys, value) => set(expect, keys, value.clone()),
                Fix::Absent(name, is_absent) => {
                    let mut names =
                        expect.get("absent").and_then(Item::as_array).cloned().unwrap_or_else(Array::new);
                    names.retain(|other| other.as_str() != Some(name));
                    names.extend(is_absent.then_some(name));
                    set(expect, &["absent".into()], Some(names.into()));
                }
            }
        }
    }
    fs::write(&file.path, saved_like(&file.saved, &document.to_string())).map_err(Error::about(&file.path))
}

fn child<'a>(table: &'a mut dyn TableLike, key: &str) -> Option<&'a mut dyn TableLike> {
    if !table.contains_key(key) {
        table.insert(key, Table::new().into());
    }
    table.get_mut(key)?.as_table_like_mut()
}

/// A comment beside the old value stays beside the new one.
fn set(table: &mut dyn TableLike, keys: &[String], value: Option<Value>) {
    match (keys, value) {
        ([key], None) => drop(table.remove(key)),
        ([key], Some(mut value)) => {
            let key = if key == "colours" && table.contains_key("colors") { "colors" } else { key };
            match table.get_mut(key).and_then(Item::as_value_mut) {
                Some(old) => {
                    *value.decor_mut() = old.decor().clone();
                    *old = value;
                }
                None => drop(table.insert(key, value.into())),
            }
        }
        ([key, rest @ ..], value) => {
            child(table, key).into_iter().for_each(|table| set(table, rest, value.clone()))
        }
        ([], _) => {}
    }
}

/// Keeps the byte-order mark, the Unicode form and the line ends of the old file.
fn saved_like(old: &[u8], text: &str) -> Vec<u8> {
    let text = if old.contains(&b'\r') { text.replace('\n', "\r\n") } else { text.into() };
    let marked = format!("\u{FEFF}{text}");
    match old {
        [0xFF, 0xFE, ..] => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xFE, 0xFF, ..] => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [0xEF, 0xBB, 0xBF, ..] => marked.into(),
        _ => text.into(),
    }
}
