"""A compiler pass after which a computed index never counts from the end of its array.

numba tests every index for being negative, which slows short loops. Constant indices are left alone.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass


def _unsigned(index: types.Type) -> types.Type:
    if isinstance(index, types.UniTuple):
        return types.UniTuple(_unsigned(index.dtype), len(index))
    return types.uintp if isinstance(index, types.Integer) else index


class UnsignedIndices(FunctionPass):  # type: ignore[misc]
    _name = "pima_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            indexes = isinstance(node, ir.SetItem) or (isinstance(node, ir.Expr) and node.op == "getitem")
            if indexes and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


register_pass(mutates_CFG=False, analysis_only=False)(UnsignedIndices)
