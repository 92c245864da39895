"""Compiling a whole call tree once, at its entry point.

Left alone, numba optimises each function together with all that it calls, and makes machine code of it. So code that
lies eight calls deep is compiled eight times. This pipeline only translates a function, and leaves the rest to the
entry point that it is linked into. It relies on numba's internals, which is why numba is pinned to one minor release.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.typed_passes import NopythonRewrites

from pima_core.native.indexing import UnsignedIndices


class _NothingToRun:
    def set_env(self, name: str, environment: object) -> None:
        """Without machine code, there is nowhere to put a function's environment."""


class _UnoptimisedLibrary(JITCodeLibrary):  # type: ignore[misc]
    codegen = _NothingToRun()

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class DeferredCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(UnsignedIndices, NopythonRewrites)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _UnoptimisedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
