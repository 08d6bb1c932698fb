//! Runs PC DOS 7 programs from a modern shell.

#![allow(dead_code)]
mod cpu;
mod drive;
mod pc;
mod terminal;
mod text;
