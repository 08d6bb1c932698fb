//! Runs PC DOS 7 programs from a modern shell.

#![allow(dead_code)]
mod drive;
mod text;
