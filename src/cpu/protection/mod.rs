//! Segments, pages and privilege: every check that stands between an instruction and memory, and the
//! transfers of control that those checks govern. Real mode is the easy case of each.
//!
//! A function that fails has changed no register, so that its instruction can be restarted. Only a
//! task switch can fail part-way, and then the fault belongs to the new task.

pub mod access;
pub mod descriptor;
pub mod interrupt;
pub mod paging;
pub mod segments;
pub mod stack;
pub mod task;
pub mod tolerance;
pub mod transfer;
