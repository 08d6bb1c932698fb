//! The coprocessor's state as an image in memory.

use super::Fpu;
use super::float::Extended;
use crate::cpu::width::Size;

const FIELDS: usize = 7;
const REGISTER_BYTES: usize = 10;
const OPCODE_BITS: u32 = 0x7FF;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pointer {
    pub offset: u32,
    pub selector: u16,
}

/// The last instruction other than a control one, and the last memory operand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pointers {
    pub instruction: Pointer,
    pub opcode: u16,
    pub operand: Pointer,
}

/// One of the four layouts.
#[derive(Clone, Copy)]
pub struct Form {
    pub size: Size,
    pub is_protected: bool,
}

impl Form {
    pub const fn environment_bytes(size: Size) -> usize {
        FIELDS * size as usize
    }

    pub const fn state_bytes(size: Size) -> usize {
        Self::environment_bytes(size) + 8 * REGISTER_BYTES
    }

    /// Real mode stores a linear address.
    fn fields(self, pointer: Pointer, opcode: u16) -> [u32; 2] {
        let (selector, opcode) = (u32::from(pointer.selector), u32::from(opcode));
        if self.is_protected {
            return [pointer.offset, opcode << 16 | selector];
        }
        let linear = pointer.offset.wrapping_add(selector << 4);
        [linear & 0xFFFF, linear >> 16 << 12 | opcode]
    }

    fn pointer(self, [first, second]: [u32; 2]) -> (Pointer, u16) {
        let (offset, selector, opcode) = match self.is_protected {
            true => (first, second as u16, second >> 16),
            false => (first & 0xFFFF | second >> 12 << 16, 0, second),
        };
        (Pointer { offset, selector }, (opcode & OPCODE_BITS) as u16)
    }
}

/// FSTENV.
pub fn store_environment(fpu: &mut Fpu, form: Form, image: &mut [u8]) {
    write_environment(fpu, form, image);
    fpu.mask_all_exceptions();
}

/// FLDENV.
pub fn load_environment(fpu: &mut Fpu, form: Form, image: &[u8]) {
    let bytes = |number: usize| image[number * form.size as usize..][..form.size as usize].iter();
    let field = |number| bytes(number).rfold(0, |all, &byte| all << 8 | u32::from(byte));
    fpu.load_control_word(field(0) as u16);
    fpu.load_status(field(1) as u16, field(2) as u16);
    let (instruction, opcode) = form.pointer([field(3), field(4)]);
    fpu.last = Pointers { instruction, opcode, operand: form.pointer([field(5), field(6)]).0 };
}

/// FSAVE.
pub fn save(fpu: &mut Fpu, form: Form, image: &mut [u8]) {
    write_state(fpu, form, image);
    fpu.initialise();
}

/// FRSTOR.
pub fn restore(fpu: &mut Fpu, form: Form, image: &[u8]) {
    load_environment(fpu, form, image);
    for (i, register) in (0..).zip(image[Form::environment_bytes(form.size)..].chunks(REGISTER_BYTES)) {
        let mut bytes = [0; 16];
        bytes[..REGISTER_BYTES].copy_from_slice(register);
        fpu.set_contents(i, Extended::from_bits(u128::from_le_bytes(bytes)));
    }
}

/// What FSAVE stores, with no change to the coprocessor.
pub fn write_state(fpu: &Fpu, form: Form, image: &mut [u8]) {
    write_environment(fpu, form, image);
    for (i, register) in (0..).zip(image[Form::environment_bytes(form.size)..].chunks_mut(REGISTER_BYTES)) {
        register.copy_from_slice(&fpu.contents(i).to_bits().to_le_bytes()[..REGISTER_BYTES]);
    }
}

fn write_environment(fpu: &Fpu, form: Form, image: &mut [u8]) {
    let words = [fpu.control_word(), fpu.status_word(), fpu.tag_word()].map(u32::from);
    let pointers = [form.fields(fpu.last.instruction, fpu.last.opcode), form.fields(fpu.last.operand, 0)];
    for (field, bytes) in
        words.iter().chain(pointers.as_flattened()).zip(image.chunks_mut(form.size as usize))
    {
        bytes.copy_from_slice(&field.to_le_bytes()[..form.size as usize]);
    }
}
