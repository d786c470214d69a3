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
    def _optimize_final_module(self) -> None:
        """Left to the entry."""

    def _finalize_final_module(self) -> None:
        """Numba does store a pointer in the function's environment, so that variable alone goes to the machine."""
        self._finalize_dynamic_globals()
        names = [own.name for own in self._final_module.global_variables if "NumbaEnv" in own.name]
        stub = llvm.parse_assembly("\n".join(f'@"{name}" = common global ptr null' for name in names))
        stub.triple, stub.data_layout = self._final_module.triple, self._final_module.data_layout
        self._codegen._add_module(stub)
        self._finalize_specific()
        self._finalized = True


class _Pipeline(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "kernel")


class _Inner(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile a copy for each constant that a kernel is called with."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


def inner(function: Any, inlined: bool) -> Any:
    # Without numba's runtime a kernel cannot allocate, but it also stops counting references to every array.
    domains = {"nopython": True, "error_model": "numpy", "_nrt": False, "forceinline": inlined}
    domains |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _Inner(function, targetoptions=domains, pipeline_class=_Pipeline)
