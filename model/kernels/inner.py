"""Compiling kernels that only other kernels call. It leans on numba's internals, so pyproject.toml pins numba.

Numba optimises each function together with all that it calls, and makes machine code of the lot, so a kernel that is
ten calls deep is compiled ten times. These are only linked, and are optimised once, with their entry.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _LinkedOnly(JITCodeLibrary):
    """A library whose code is linked into its callers, and is neither optimised nor made into machine code itself."""

    def _optimize_final_module(self) -> None:
        """Do nothing, since the entry optimises all that it calls."""

    def _finalize_final_module(self) -> None:
        """Numba does store a pointer in the function's environment, so that variable alone goes to the machine."""
        self._finalize_dynamic_globals()
        names = [variable.name for variable in self._final_module.global_variables if "NumbaEnv" in variable.name]
        stub = llvm.parse_assembly("\n".join(f'@"{name}" = common global ptr null' for name in names))
        stub.triple = self._final_module.triple
        stub.data_layout = self._final_module.data_layout
        self._codegen._add_module(stub)
        self._finalize_specific()
        self._finalized = True


class _Pipeline(Compiler):
    """Numba's usual compiler, writing into such a library."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "kernel")


class _Inner(CPUDispatcher):
    """The dispatcher of a kernel that only other kernels call."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Drop the values of constants, or numba would compile a copy for each one that a kernel is called with."""
        plain_arguments = tuple(map(numba.types.unliteral, arguments))
        plain_keywords = {name: numba.types.unliteral(argument) for name, argument in dict(keywords).items()}
        return super().get_call_template(plain_arguments, plain_keywords)


def inner(function: Any, inlined: bool) -> Any:
    """Return a function as a kernel that Python cannot call. If `inlined`, LLVM copies its body into each caller."""
    options = {
        "nopython": True,
        "error_model": "numpy",
        # Without numba's runtime a kernel cannot allocate, but it also stops counting references to every array.
        "_nrt": False,
        "forceinline": inlined,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return _Inner(function, targetoptions=options, pipeline_class=_Pipeline)
