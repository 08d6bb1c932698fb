//! Operands, and the checked way to guest memory.

use super::Emitter;
use super::flags::Value;
use crate::cpu::compile::assembler::{ABOVE, ABOVE_OR_EQUAL, Gpr, Operand, Width};
use crate::cpu::compile::convention::{self, ADDRESS, MEMORY, SCRATCH, VALUE, board, host};
use crate::cpu::ir::{Address, Binary, Number, Place, Shift, Source};
use crate::cpu::memory::PAGE;
use crate::cpu::state::{Access, Condition, Mode, Reg, Segment, tlb};
use crate::cpu::width::Size;

/// Puts an address's offset in [`ADDRESS`]. Leaves the host's flags alone.
pub fn offset(e: &mut Emitter, address: Address) {
    let register = |reg| (reg != Reg::Zero).then(|| host(reg));
    let (base, index) = (register(address.base), register(address.index).map(|index| (index, address.scale)));
    match (address.displacement, base, index) {
        (Number::Fixed(displacement), None, None) => {
            return e.asm.mov_immediate(Width::Dword, ADDRESS, displacement & address.size.mask());
        }
        (Number::Fixed(0), Some(base), None) => return e.asm.zero_extend(ADDRESS, address.size, base),
        (Number::Fixed(displacement), ..) => {
            e.asm.lea(
                Width::Dword,
                ADDRESS,
                Operand::Memory { base, index, displacement: address.size.signed(displacement) },
            );
        }
        (Number::Patched(at), ..) => {
            e.asm.zero_extend(ADDRESS, address.size, patched(at));
            for (register, scale) in base.map(|base| (base, 0)).into_iter().chain(index) {
                e.asm.lea(Width::Dword, ADDRESS, ADDRESS.indexed(register, scale, 0));
            }
        }
    }
    if address.size == Size::Word {
        e.asm.zero_extend(ADDRESS, Size::Word, ADDRESS);
    }
}

/// The bytes of a block lie within guest memory, and so do those of its numbers.
fn patched(at: u32) -> Operand {
    MEMORY.at(at as i32)
}

/// The instruction's address, but for a register in place of its offset.
pub fn pointed_at(e: &Emitter, segment: Segment, base: Reg) -> Address {
    Address {
        segment,
        base,
        index: Reg::Zero,
        scale: 0,
        displacement: Number::Fixed(0),
        size: e.this.address.size,
    }
}

/// A place on the stack, `distance` bytes from where `pointer` points.
pub fn on_stack(e: &Emitter, pointer: Reg, distance: i32) -> Address {
    let (displacement, size) = (Number::Fixed(distance as u32), e.environment.context.mode.stack_size());
    Address { displacement, size, ..pointed_at(e, Segment::Ss, pointer) }
}

pub fn move_stack_pointer(e: &mut Emitter, distance: i32) {
    e.flags.lose_host();
    e.asm.binary_immediate(
        Binary::Add,
        e.environment.context.mode.stack_size(),
        host(Reg::Sp),
        distance as u32,
    );
}

/// The guest's bytes at an address. They are good until [`ADDRESS`] is used again.
pub fn at(e: &mut Emitter, address: Address, size: Size, access: Access) -> Operand {
    offset(e, address);
    locate(e, address.segment, size.bytes(), access)
}

/// The instruction's memory operand, as an offset and a selector.
pub fn far_pointer(e: &mut Emitter) -> Operand {
    run(e, e.this.address, e.this.size.bytes() + Size::Word.bytes(), Access::Read)
}

/// `len` bytes that stand for several accesses, each at an offset of the address's size.
pub fn run(e: &mut Emitter, address: Address, len: u32, access: Access) -> Operand {
    offset(e, address);
    let highest = Size::Word.mask() + 1 - len;
    let is_low = (address.base, address.index) == (Reg::Zero, Reg::Zero)
        && matches!(address.displacement, Number::Fixed(offset) if offset <= highest);
    if address.size == Size::Word && !is_low {
        // A later offset would wrap, even in a segment that goes on.
        e.asm.binary_immediate(Binary::Compare, Width::Dword, ADDRESS, highest);
        e.slow_if(ABOVE);
    }
    locate(e, address.segment, len, access)
}

/// Checks `len` bytes at the offset in [`ADDRESS`].
pub fn locate(e: &mut Emitter, segment: Segment, len: u32, access: Access) -> Operand {
    let (size, mode) =
        ([Size::Byte, Size::Word, Size::Dword][len.min(4) as usize / 2], e.environment.context.mode);
    let check = |e: &mut Emitter, offset: Gpr| {
        e.asm.binary(Binary::Compare, Width::Dword, offset, convention::window_bound(segment, size, access));
        e.slow_if(ABOVE_OR_EQUAL);
    };
    check(e, ADDRESS);
    if len > size.bytes() {
        e.asm.lea(Width::Dword, SCRATCH, ADDRESS.at((len - size.bytes()) as i32));
        check(e, SCRATCH);
    }
    e.asm.binary(Binary::Add, Width::Dword, ADDRESS, convention::segment_base(segment));
    if mode.contains(Mode::PAGED) {
        // The same sum as in `Tlb::translate`.
        e.asm.lea(Width::Dword, SCRATCH, ADDRESS.at(len as i32 - 1));
        e.asm.shift(Shift::Right, Width::Dword, SCRATCH, (PAGE / size_of::<u32>()).ilog2());
        e.asm.binary_immediate(
            Binary::And,
            Width::Dword,
            SCRATCH,
            ((tlb::ENTRIES - 1) * size_of::<u32>()) as u32,
        );
        e.asm.binary(Binary::Add, Width::Qword, SCRATCH, board!(tlb));
        e.asm.binary(
            Binary::Xor,
            Width::Dword,
            ADDRESS,
            SCRATCH.at(tlb::layout::tags(mode.ring(), access) as i32),
        );
        e.asm.binary_immediate(Binary::Compare, Width::Dword, ADDRESS, tlb::OFFSET_MASK);
        e.slow_if(ABOVE);
        e.asm.binary(Binary::Or, Width::Dword, ADDRESS, SCRATCH.at(tlb::layout::FRAMES as i32));
    }
    if access == Access::Write {
        for distance in (0..len).step_by(Width::Qword as usize) {
            let widths = [Width::Byte, Width::Word, Width::Dword];
            let width =
                widths.into_iter().find(|&width| width as u32 >= len - distance).unwrap_or(Width::Qword);
            let marks = MEMORY.indexed(ADDRESS, 0, e.environment.marks_offset + distance as i32);
            e.asm.binary_immediate(Binary::Compare, width, marks, 0);
            e.slow_if(Condition::NOT_EQUAL);
        }
    }
    MEMORY.indexed(ADDRESS, 0, 0)
}

pub fn place(e: &mut Emitter, place: Place, size: Size, access: Access) -> Operand {
    match place {
        Place::Register(part) => convention::part(part),
        Place::Memory => at(e, e.this.address, size, access),
    }
}

pub fn source(e: &mut Emitter, source: Source, size: Size) -> Value {
    match source {
        Source::Register(part) => Value::In(convention::part(part)),
        Source::Memory => Value::In(at(e, e.this.address, size, Access::Read)),
        Source::Immediate(Number::Fixed(value)) => Value::Constant(value & size.mask()),
        Source::Immediate(Number::Patched(at)) => Value::In(patched(at)),
    }
}

/// The same, but never in memory. It may be in [`VALUE`].
pub fn loaded(e: &mut Emitter, from: Source, size: Size) -> Value {
    match source(e, from, size) {
        Value::In(operand) if operand.is_memory() => {
            e.asm.zero_extend(VALUE, size, operand);
            Value::In(VALUE.into())
        }
        value => value,
    }
}

/// Both operands of an instruction, of which at most one is in memory.
pub fn pair(e: &mut Emitter, to: Place, from: Source, access: Access) -> (Operand, Value) {
    let size = e.this.size;
    let value = if to == Place::Memory { loaded(e, from, size) } else { source(e, from, size) };
    (place(e, to, size, access), value)
}

pub fn copy(e: &mut Emitter, size: Size, to: Operand, value: Value) {
    match value {
        Value::In(from) => e.asm.mov(size, to, from),
        Value::Constant(value) => e.asm.mov_immediate(size, to, value),
    }
}

/// `value` is not in memory.
pub fn push(e: &mut Emitter, size: Size, value: Value) {
    let distance = -(size.bytes() as i32);
    let top = at(e, on_stack(e, Reg::Sp, distance), size, Access::Write);
    copy(e, size, top, value);
    move_stack_pointer(e, distance);
}

/// Reads the stack into [`VALUE`].
pub fn peek(e: &mut Emitter, pointer: Reg, size: Size) {
    let top = at(e, on_stack(e, pointer, 0), size, Access::Read);
    e.asm.zero_extend(VALUE, size, top);
}
