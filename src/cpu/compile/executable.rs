//! Memory for compiled code. No page of it is ever writable and executable at once.

#![allow(unsafe_code, reason = "it maps memory")]

use std::ptr::{self, NonNull};

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

use super::assembler::Address;

const HOST_PAGE: usize = 0x1000;
const ALIGNMENT: usize = 16;

/// The pages with code are executable, and those after them writable.
pub struct Executable {
    start: NonNull<u8>,
    capacity: usize,
    used: usize,
}

// SAFETY: the mapping belongs to this value alone.
unsafe impl Send for Executable {}
// SAFETY: nothing is changed through a shared reference.
unsafe impl Sync for Executable {}

impl Executable {
    /// `None` if the host refuses.
    pub fn reserve(capacity: usize) -> Option<Self> {
        // SAFETY: a new private mapping, at an address of the system's choice, touches nothing else.
        let start = unsafe {
            mm::mmap_anonymous(
                ptr::null_mut(),
                capacity,
                ProtFlags::READ | ProtFlags::WRITE,
                MapFlags::PRIVATE,
            )
        };
        Some(Self { start: NonNull::new(start.ok()?.cast())?, capacity, used: 0 })
    }

    pub fn start(&self) -> Address {
        Address(self.start.as_ptr().expose_provenance())
    }

    /// Where the next code will lie.
    pub fn end(&self) -> Address {
        Address(self.start().0 + self.used)
    }

    pub fn room(&self) -> usize {
        self.capacity.saturating_sub(self.used)
    }

    /// After `None`, earlier code may no longer be executable either.
    pub fn append(&mut self, code: &[u8]) -> Option<()> {
        let end = Some(self.used + code.len()).filter(|&end| end <= self.capacity)?;
        let first_page = self.used / HOST_PAGE * HOST_PAGE;
        // SAFETY: the pages lie within the mapping, and no compiled code runs while `self` is borrowed.
        unsafe {
            let pages = self.start.add(first_page).as_ptr().cast();
            if self.used > first_page {
                mm::mprotect(pages, HOST_PAGE, MprotectFlags::READ | MprotectFlags::WRITE).ok()?;
            }
            ptr::copy_nonoverlapping(code.as_ptr(), self.start.add(self.used).as_ptr(), code.len());
            mm::mprotect(pages, end - first_page, MprotectFlags::READ | MprotectFlags::EXEC).ok()?;
        }
        self.used = end.next_multiple_of(ALIGNMENT);
        Some(())
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and the addresses within it go with the runtime that owns it.
        unsafe { mm::munmap(self.start.as_ptr().cast(), self.capacity) }.ok();
    }
}
