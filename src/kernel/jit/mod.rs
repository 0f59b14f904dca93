//! The Cranelift back end. Kernels hold an interval as `[-lo, hi]` in one vector and run with the
//! FPU rounding upward. All constants are loaded from memory, so Cranelift never folds a float.

mod code;
mod lanes;
mod rounding;
mod routines;
mod runtime;
mod side;
mod sweeps;

use std::sync::{LazyLock, Mutex};

use cranelift_codegen::Context;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Type, Value};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

pub use self::code::Code;
use self::lanes::{Lanes, signature};
use self::routines::Routine;
use super::tape::Tape;

/// The process's one compiler. Without it everything is interpreted.
static COMPILER: LazyLock<Option<Mutex<Compiler>>> =
    LazyLock::new(|| Compiler::new().map(Mutex::new));

struct Compiler {
    isa: OwnedTargetIsa,
    context: Context,
    builder_context: FunctionBuilderContext,
    routines: Vec<Code>,
}

/// The tape's machine code, or `None` if the host refuses to compile or run any.
pub fn compile(tape: &Tape) -> Option<Code> {
    let mut compiler = COMPILER.as_ref()?.lock().ok()?;
    compiler.build_kernel(tape);
    compiler.define()
}

pub fn listing(tape: &Tape) -> Option<String> {
    let mut compiler = COMPILER.as_ref()?.lock().ok()?;
    compiler.build_kernel(tape);
    Some(compiler.context.func.display().to_string())
}

impl Compiler {
    fn new() -> Option<Compiler> {
        let mut flags = settings::builder();
        let verify = if cfg!(test) { "true" } else { "false" };
        // The tapes are already optimised, and the better allocator repays its time.
        for (name, value) in [
            ("opt_level", "none"),
            ("regalloc_algorithm", "backtracking"),
            ("enable_verifier", verify),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder()
            .ok()?
            .finish(settings::Flags::new(flags))
            .ok()?;
        let mut compiler = Compiler {
            isa,
            context: Context::new(),
            builder_context: FunctionBuilderContext::new(),
            routines: Vec::new(),
        };
        for routine in Routine::ALL {
            let (parameters, result) = routine.types();
            compiler.build(parameters, result, |lanes, parameters, routines| {
                routine.emit(lanes, parameters, routines)
            });
            let code = compiler.define()?;
            compiler.routines.push(code);
        }
        Some(compiler)
    }

    fn build_kernel(&mut self, tape: &Tape) {
        self.build(&[I64; 5], I8, |lanes, parameters, routines| {
            sweeps::emit(lanes, parameters, tape, routines)
        });
    }

    fn build(
        &mut self,
        parameters: &[Type],
        result: Type,
        emit: impl FnOnce(&mut Lanes, &[Value], &[Code]),
    ) {
        self.context.clear();
        self.context.func.signature = signature(self.isa.default_call_conv(), parameters, result);
        let (mut lanes, parameters) = Lanes::begin(FunctionBuilder::new(
            &mut self.context.func,
            &mut self.builder_context,
        ));
        emit(&mut lanes, &parameters, &self.routines);
        lanes.builder.seal_all_blocks();
        lanes.builder.finalize(self.isa.frontend_config());
    }

    fn define(&mut self) -> Option<Code> {
        Code::new(&self.isa, &mut self.context)
    }
}
