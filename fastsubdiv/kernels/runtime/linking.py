"""Two ways for compiled code to call compiled code so that it is optimised only once.

Numba optimises and assembles each function by itself, and again within each of its callers. Four
calls deep, that doubles the wait for a first answer.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from fastsubdiv.kernels.runtime import internals

_FLAGS = ("no_compile", "no_cpython_wrapper", "no_cfunc_wrapper", "nrt", "error_model")
_CAN_LINK = (
    internals.present("compiler", "compile_extra", *(f"Flags.{flag}" for flag in _FLAGS))
    and internals.present("codegen", "JITCodeLibrary")
    and internals.present("registry", "cpu_target")
    and internals.present("base", "BaseContext.add_linking_libs", "BaseContext.call_internal")
)
_CAN_CHOOSE_LIBRARY = (
    internals.present("compiler", "Compiler.compile_extra")
    and internals.present("codegen", "JITCodeLibrary.enable_object_caching")
    and hasattr(binding, "create_pass_builder")
)
_CAN_CALL_ADDRESSES = (
    internals.present("codegen", "JITCodeLibrary.get_pointer_to_function")
    and internals.present("funcdesc", "FunctionDescriptor.llvm_func_name")
    and internals.present("cpu", "CPUContext.call_conv")
    and internals.present("callconv", "CPUCallConv.get_function_type", "CPUCallConv.call_function")
)


@functools.cache
def _unoptimised_library() -> type:
    from numba.core.codegen import JITCodeLibrary

    class Unoptimised(JITCodeLibrary):  # type: ignore[misc]
        """If Numba renames these steps they simply run again: slower, but just as right."""

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    return Unoptimised


@functools.cache
def one_pass_options() -> dict[str, object]:
    """Options for a kernel to be optimised once and as a whole, with its loops as they are written.

    Kernels choose their own vectors, so LLVM's unrolling and vectorising would only take time.
    """
    if not _CAN_CHOOSE_LIBRARY:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Whole(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            if not hasattr(self._codegen, "_tm"):
                super()._optimize_final_module()
                return
            tuning = binding.create_pipeline_tuning_options(speed_level=3)
            tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
            passes = binding.create_pass_builder(self._codegen._tm, tuning)
            passes.getModulePassManager().run(self._final_module, passes)

    class OnePass(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Whole(self.state.targetctx.codegen(), function.__name__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return {"pipeline_class": OnePass}


def linked(function: Callable[..., Any]) -> Any:
    """The function, callable from compiled code only."""
    if not _CAN_LINK:
        return register_jitable(error_model="numpy")(function)
    from numba.core import compiler
    from numba.core.registry import cpu_target

    @functools.cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model = False, "numpy"
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _unoptimised_library()(target.codegen(), function.__name__)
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
    """Where the kernel's code for arguments of these types starts. It must return nothing.

    The address is 0 if this Numba cannot tell it. The caller must then do without.
    """
    if not _CAN_CALL_ADDRESSES:
        return 0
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
        if _CAN_CALL_ADDRESSES:  # otherwise there is no address, and this is never reached
            given = cgutils.unpack_tuple(builder, values[1])
            emit_call(context, builder, values[0], tuple(kinds), given)
        return context.get_dummy_value()

    return types.none(types.int64, kinds), emit


call_at = intrinsic(_call_at)
