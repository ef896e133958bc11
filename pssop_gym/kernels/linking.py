"""Functions that exist only inside the kernels that call them.

Numba's own `register_jitable` optimises each function, and turns it into machine code, before
doing both again in every caller. Leaving that to the kernel saves more than half of the compile
time, and takes a tenth off a run of `ncsea-plus`.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.extending import lower_builtin, type_callable

from pssop_gym.kernels.references import as_passed, mark_constant


class _Unfinished(JITCodeLibrary):
    """LLVM code that is fit for linking, and for nothing else."""

    def __init__(self, name: str, arguments: tuple[Any, ...]) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self._arguments = arguments

    def add_ir_module(self, module: Any) -> None:
        mark_constant(cpu_target.target_context, module.functions[0], self._arguments)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _SharedFlags(Flags):
    """Compiler flags that hash by identity, as Numba looks up every operation by its flags.

    Numba's own flags would be compared field by field.
    """

    __hash__ = object.__hash__

    def copy(self) -> "_SharedFlags":
        return self


@functools.cache
def _flags(inlined: bool) -> Any:
    flags: Any = _SharedFlags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inlined
    return flags


def link_into_callers(function: Callable[..., Any], inlined: bool | None) -> None:
    """Let kernels call `function`, by position. If `inlined` is None, LLVM decides that."""

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags = _flags(bool(inlined))
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unfinished(function.__qualname__, arguments)
        with ConfigStack().enter(flags):
            return compile_extra(typing, target, function, arguments, None, flags, {}, library)

    @functools.wraps(function)
    def signature(*arguments: Any) -> Any:
        return compiled(tuple(as_passed(types.unliteral(each)) for each in arguments)).signature

    def call(context: Any, builder: Any, typed: Any, arguments: Any) -> Any:
        callee = compiled(typed.args)
        context.add_linking_libs([callee.library])
        declared = context.declare_function(builder.module, callee.fndesc)
        attributes = ("noinline",) if inlined is False else ()
        status, result = context.call_conv.call_function(
            builder, declared, typed.return_type, typed.args, arguments, attributes
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    type_callable(function)(lambda _: signature)
    lower_builtin(function, types.VarArg(types.Any))(call)
