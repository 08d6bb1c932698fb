//! The variable pool's entry point: a far C function that takes a chain of request blocks.

use crate::cpu::{Memory, SegOff};
use crate::dos::Dos;
use crate::pc::Trace;
use crate::rexx::{Naming, Pool, PoolError, Presence};

/// More blocks than conventional memory holds: a longer chain is a loop.
const LONGEST_CHAIN: usize = 32_768;

/// Who is asking.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Client {
    Function,
    /// It has no result to set.
    Command,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    struct Flags: u8 {
        const NEWV = 0x01;
        const LVAR = 0x02;
        const TRUNC = 0x04;
        const BADN = 0x08;
        const MEMFL = 0x10;
        const BADF = 0x80;
    }
}

impl From<Presence> for Flags {
    fn from(presence: Presence) -> Self {
        if presence == Presence::New { Self::NEWV } else { Self::empty() }
    }
}

impl From<PoolError> for Flags {
    fn from(error: PoolError) -> Self {
        match error {
            PoolError::BadName => Self::BADN,
            PoolError::OutOfMemory => Self::MEMFL,
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Function {
    Set(Naming),
    Fetch(Naming),
    Drop(Naming),
    Next,
    Private,
    Exit,
}

impl Function {
    fn from_code(code: u8) -> Option<Self> {
        use {Function::*, Naming::*};
        let all = [
            Set(Direct),
            Fetch(Direct),
            Drop(Direct),
            Set(Symbolic),
            Fetch(Symbolic),
            Drop(Symbolic),
            Next,
            Private,
            Exit,
        ];
        all.get(usize::from(code)).copied()
    }
}

/// One of a block's two strings: where its length and pointer are, and where a returned length goes.
#[derive(Clone, Copy)]
struct Field {
    string: u16,
    returned_length: u16,
}

/// An SHVBLOCK.
#[derive(Clone, Copy)]
struct Block(SegOff);

impl Block {
    const NEXT: u16 = 0;
    const NAME: Field = Field { string: 4, returned_length: 16 };
    const VALUE: Field = Field { string: 10, returned_length: 18 };
    const CODE: u16 = 20;
    const RETURN: u16 = 21;

    fn pointed_at(mem: &Memory, pointer: SegOff) -> Option<Self> {
        Some(Self(mem.far(pointer))).filter(|block| block.0 != SegOff::default())
    }

    /// A null pointer has no room.
    fn buffer(self, mem: &Memory, field: Field) -> (SegOff, usize) {
        let at = mem.far(self.0.plus(field.string + 2));
        (at, if at == SegOff::default() { 0 } else { mem.word(self.0.plus(field.string)).into() })
    }

    fn read(self, mem: &Memory, field: Field) -> Vec<u8> {
        let (at, length) = self.buffer(mem, field);
        mem.bytes(at, length).into_owned()
    }

    fn write(self, mem: &mut Memory, field: Field, text: &[u8]) -> Flags {
        let (at, room) = self.buffer(mem, field);
        let stored = &text[..text.len().min(room)];
        mem.write(at, stored);
        mem.set_word(self.0.plus(field.returned_length), stored.len() as u16);
        if stored.len() < text.len() { Flags::TRUNC } else { Flags::empty() }
    }

    fn serve(
        self,
        mem: &mut Memory,
        function: Function,
        pool: &mut Pool,
        client: Client,
    ) -> Result<Flags, PoolError> {
        let name = self.read(mem, Self::NAME);
        Ok(match function {
            Function::Set(naming) => pool.set(&name, naming, Some(&self.read(mem, Self::VALUE)))?.into(),
            Function::Drop(naming) => pool.set(&name, naming, None)?.into(),
            Function::Fetch(naming) => {
                let (value, presence) = pool.fetch(&name, naming)?;
                self.write(mem, Self::VALUE, &value.text()) | presence.into()
            }
            Function::Next => match pool.next_variable() {
                Some((name, value)) => {
                    self.write(mem, Self::NAME, &name) | self.write(mem, Self::VALUE, &value.text())
                }
                None => self.write(mem, Self::NAME, b"") | self.write(mem, Self::VALUE, b"") | Flags::LVAR,
            },
            Function::Private => self.write(mem, Self::VALUE, &pool.private(&name)?.text()),
            Function::Exit if client == Client::Command => Flags::BADF,
            Function::Exit => {
                pool.exit_value = Some(self.read(mem, Self::VALUE).into());
                Flags::empty()
            }
        })
    }
}

/// Serves the chain whose address is on the stack, above the return address. AX gets all its flags.
pub fn serve_pool(dos: &mut Dos, pool: &mut Pool, client: Client) {
    let pc = dos.pc();
    let mut next = Block::pointed_at(pc.mem(), pc.regs().ss_sp().plus(4));
    let mut all_flags = if next.is_some() { Flags::empty() } else { Flags::BADF };
    for _ in 0..LONGEST_CHAIN {
        let Some(block) = next else { break };
        let mem = pc.mem_mut();
        let (code, size) = (
            mem.byte(block.0.plus(Block::CODE)),
            block.buffer(mem, Block::NAME).1 + block.buffer(mem, Block::VALUE).1,
        );
        let function = Function::from_code(code);
        let flags = function.map_or(Flags::BADF, |function| {
            block.serve(mem, function, pool, client).unwrap_or_else(Flags::from)
        });
        mem.set_byte(block.0.plus(Block::RETURN), flags.bits());
        all_flags |= flags;
        next = Block::pointed_at(mem, block.0.plus(Block::NEXT));
        if pc.is_tracing(Trace::RX) {
            let line = describe(block, pc.mem(), code, flags);
            pc.trace(Trace::RX, || line);
        }
        // A limit that is reached here stops the program at its next instruction.
        if pc.charge(16 + size as u64 / 16).is_err() {
            break;
        }
    }
    if next.is_some() {
        all_flags |= Flags::BADF;
    }
    pc.regs_mut().set_ax(all_flags.bits().into());
}

fn describe(block: Block, mem: &Memory, code: u8, flags: Flags) -> String {
    const NAMES: [&str; 9] = ["SET", "FETCH", "DROPV", "SYSET", "SYFET", "SYDRO", "NEXTV", "PRIV", "EXIT"];
    let function =
        NAMES.get(usize::from(code)).map_or_else(|| format!("function {code:02X}h"), |name| (*name).into());
    let mut name = block.read(mem, Block::NAME);
    if let Some(Function::Next) = Function::from_code(code) {
        name.truncate(mem.word(block.0.plus(Block::NAME.returned_length)).into());
    }
    let outcome = if flags.is_empty() {
        "OK".into()
    } else {
        flags.iter_names().map(|(name, _)| name).collect::<Vec<_>>().join(" ")
    };
    format!("pool {function} \"{}\" -> {outcome}", name.escape_ascii())
}
