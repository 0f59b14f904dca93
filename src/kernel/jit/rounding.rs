//! Switching the FPU to round upward for a kernel, and back for Rust.
//!
//! Rust code must never run in the upward mode, so each switch and its call are one piece of assembly.

use std::arch::{asm, naked_asm};

/// The address of a function that takes five words and returns a truth value.
pub type Address = usize;

/// MXCSR for rounding to nearest, then upward. The exception flags are already set, because some
/// processors stall when they first have to raise one.
#[cfg(target_arch = "x86_64")]
static MODES: [u32; 2] = [0x1FBF, 0x5FBF];

/// Calls a kernel with rounding upward.
///
/// # Safety
/// `kernel` must follow the C convention, and the arguments must be what it expects.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub unsafe fn call_upward(kernel: Address, arguments: [usize; 5]) -> bool {
    let result: usize;
    // SAFETY: the caller vouches for the kernel, r12 survives the call, and the mode is restored.
    unsafe {
        asm!(
            "ldmxcsr [r12 + 4]", "call rax", "ldmxcsr [r12]",
            in("r12") &raw const MODES, inlateout("rax") kernel => result,
            in("rdi") arguments[0], in("rsi") arguments[1], in("rdx") arguments[2],
            in("rcx") arguments[3], in("r8") arguments[4],
            clobber_abi("C"),
        );
    }
    result as u8 != 0
}

/// What kernels call to run the Rust function in their fifth argument on the first four.
#[cfg(target_arch = "x86_64")]
#[unsafe(naked)]
pub unsafe extern "C" fn call_nearest() {
    naked_asm!(
        "push 0x1FBF",
        "ldmxcsr [rsp]",
        "call r8",
        "mov dword ptr [rsp], 0x5FBF",
        "ldmxcsr [rsp]",
        "pop rcx",
        "ret",
    )
}

/// Calls a kernel with rounding upward, which is bit 22 of FPCR.
///
/// # Safety
/// `kernel` must follow the C convention, and the arguments must be what it expects.
#[cfg(target_arch = "aarch64")]
#[inline(always)]
pub unsafe fn call_upward(kernel: Address, arguments: [usize; 5]) -> bool {
    let result: usize;
    // SAFETY: the caller vouches for the kernel, x20 survives the call, and the mode is restored.
    unsafe {
        asm!(
            "mrs x20, fpcr", "orr x9, x20, #0x400000", "msr fpcr, x9", "blr x5", "msr fpcr, x20",
            out("x20") _, in("x5") kernel, inlateout("x0") arguments[0] => result,
            in("x1") arguments[1], in("x2") arguments[2], in("x3") arguments[3], in("x4") arguments[4],
            clobber_abi("C"),
        );
    }
    result as u8 != 0
}

/// What kernels call to run the Rust function in their fifth argument on the first four.
#[cfg(target_arch = "aarch64")]
#[unsafe(naked)]
pub unsafe extern "C" fn call_nearest() {
    naked_asm!(
        "stp x19, x30, [sp, #-16]!",
        "mrs x19, fpcr",
        "and x9, x19, #0xFFFFFFFFFFBFFFFF",
        "msr fpcr, x9",
        "blr x4",
        "msr fpcr, x19",
        "ldp x19, x30, [sp], #16",
        "ret",
    )
}
