//! Where the parts of a `Value` lie, for native code. `repr(u8)` fixes them.

pub const FORM: usize = 0;
/// The length of a short string, or the scale of a decimal.
pub const LENGTH: usize = 1;
pub const NUMBER: usize = 8;
/// The bytes of a short string.
pub const WORDS: [usize; 2] = [8, 16];
/// The offsets of a long string in its buffer.
pub const START: usize = 4;
pub const END: usize = 8;

pub const MISSING: u8 = 0;
pub const INT: u8 = 1;
pub const FIXED: u8 = 2;
pub const INLINE: u8 = 3;
pub const SHARED: u8 = 4;
/// From this form on, a value owns memory.
pub const FIRST_OWNING: u8 = SHARED;
/// An `Option<Value>` that is `None` has a higher form than any value.
pub const LAST: u8 = 6;
