//! How compiled code learns that the host's x87 has met an unmasked exception.
//!
//! Most DOS compilers' libraries unmask some. Reading the status word after each instruction takes about
//! 7 ns, and a WAIT that finds nothing next to no time, so where it can the code lets the host trap.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    /// [`Guard::TRAP_CODE`] and a 32-bit distance, by which it jumps if an exception is pending.
    Trap,
    StatusWord,
}

impl Guard {
    /// WAIT, and the start of a long no-operation.
    pub const TRAP_CODE: [u8; 4] = [0x9B, 0x0F, 0x1F, 0x80];

    /// It takes SIGFPE only if nothing else in the process has.
    pub fn best() -> Self {
        #[cfg(target_os = "linux")]
        if trap::install() && trap::works() {
            return Self::Trap;
        }
        Self::StatusWord
    }
}

#[cfg(target_os = "linux")]
mod trap {
    use std::arch::asm;
    use std::ffi::{c_int, c_void};
    use std::{mem, ptr};

    use super::Guard;

    /// Tells whether SIGFPE now reaches [`redirect`] on this thread.
    pub fn install() -> bool {
        let handler = redirect as *const () as usize;
        // SAFETY: both structures are valid when zeroed, and the handler has the form that SA_SIGINFO asks for.
        unsafe {
            let (mut action, mut blocked) = mem::zeroed::<(libc::sigaction, libc::sigset_t)>();
            let is_free = libc::pthread_sigmask(libc::SIG_BLOCK, ptr::null(), &mut blocked) == 0
                && libc::sigismember(&blocked, libc::SIGFPE) == 0
                && libc::sigaction(libc::SIGFPE, ptr::null(), &mut action) == 0
                && [libc::SIG_DFL, handler].contains(&action.sa_sigaction);
            (action.sa_sigaction, action.sa_flags) = (handler, libc::SA_SIGINFO);
            is_free && libc::sigaction(libc::SIGFPE, &action, ptr::null_mut()) == 0
        }
    }

    /// Divides by zero. A host that is itself emulated may not trap.
    pub fn works() -> bool {
        const ZERO_DIVIDE_UNMASKED: u16 = 0x037B;
        let has_jumped: u32;
        // SAFETY: no guest state is in the x87 between runs, and this leaves it as a process starts with it.
        unsafe {
            asm!(
                "fldcw [{control}]", "fld1", "fldz", "fdivp st(1), st",
                ".long {code}, 3f - 2f",
                "2:", "xor {has_jumped:e}, {has_jumped:e}",
                "3:", "fninit",
                control = in(reg) &ZERO_DIVIDE_UNMASKED,
                code = const u32::from_le_bytes(Guard::TRAP_CODE),
                has_jumped = inout(reg) 1 => has_jumped,
            );
        }
        has_jumped != 0
    }

    /// Any SIGFPE but a guard's ends the process, as it would with no handler.
    extern "C" fn redirect(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
        const LEN: usize = Guard::TRAP_CODE.len();
        // SAFETY: the kernel passes valid structures. For a fault, which has a positive code, RIP is on an
        // instruction, and each byte that matches shows that code goes on.
        unsafe {
            let rip = &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs[libc::REG_RIP as usize];
            let code = ptr::with_exposed_provenance::<u8>(*rip as usize);
            if (*info).si_code > 0 && (0..LEN).all(|n| *code.add(n) == Guard::TRAP_CODE[n]) {
                let distance = code.add(LEN).cast::<i32>().read_unaligned();
                *rip += (LEN + size_of::<i32>()) as i64 + i64::from(distance);
            } else {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
        }
    }
}
