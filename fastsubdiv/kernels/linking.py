"""Two ways for compiled code to call compiled code so that it is optimised only once.

Numba optimises and assembles each function by itself, and again within each of its callers. Four
calls deep, that doubles the wait for a first answer.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import intrinsic


class _Unoptimised(JITCodeLibrary):  # type: ignore[misc]
    """If Numba renames these steps they simply run again: slower, but just as right."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def linked(function: Callable[..., Any]) -> Any:
    """The function, callable from compiled code only."""

    @functools.cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model = False, "numpy"
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unoptimised(target.codegen(), function.__name__)
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)

    def typer(typing: Any, *arguments: Any) -> Any:
        result = translate(tuple(map(types.unliteral, arguments)))

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, values)

        return result.signature, emit

    names = ["_typing", *inspect.signature(function).parameters]
    places = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    typer.__dict__["__signature__"] = inspect.Signature(places)
    return intrinsic(typer)


def address_of(kernel: Any, *arguments: Any) -> int:
    """Where the kernel's code for arguments of these types starts. It must return nothing."""
    signature = tuple(map(numba.typeof, arguments))
    if signature not in kernel.overloads:
        kernel.compile(signature)
    compiled = kernel.overloads[signature]
    address = int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    assert address
    return address


def emit_call(context: Any, builder: Any, address: Any, kinds: Any, values: Any) -> None:
    function = context.call_conv.get_function_type(types.none, kinds)
    target = builder.inttoptr(address, function.as_pointer())
    context.call_conv.call_function(builder, target, types.none, kinds, values)


def _call_at(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at an address from `address_of`."""
    kinds = types.BaseTuple.from_types([types.unliteral(kind) for kind in arguments])

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        emit_call(
            context, builder, values[0], tuple(kinds), cgutils.unpack_tuple(builder, values[1])
        )
        return context.get_dummy_value()

    return types.none(types.int64, kinds), emit


call_at = intrinsic(_call_at)
