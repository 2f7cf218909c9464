"""Changes to Numba's compiler, which make it quicker, and its code for a few agents faster. No result changes."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _ShortLoops(JITCodeLibrary):
    """Most of our loops run over the agents. LLVM would unroll each as if it ran for long."""

    def add_ir_module(self, module: Any) -> None:
        hints = module.add_metadata(
            [["llvm.loop.unroll.runtime.disable"], ["llvm.loop.interleave.count", ir.IntType(32)(1)]]
        )
        hints.operands = (hints, *hints.operands)  # LLVM knows a loop's hints by this reference to themselves
        for block in (block for function in module.functions for block in function.blocks):
            if block.is_terminated and block.terminator.opname == "br":
                block.terminator.set_metadata("llvm.loop", hints)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Numba would set up the passes for each declaration too. A lower level here slows `potential` by a fifth."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _Piece(_ShortLoops):
    """Code that only ever runs inside its callers. Numba would optimise it and make machine code, at every depth."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class OfShortLoops(Compiler):
    library: type[JITCodeLibrary] = _ShortLoops

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class OfPieces(OfShortLoops):
    library = _Piece
