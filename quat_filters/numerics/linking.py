"""Have Numba optimise an entry point and all that it calls once, as a whole.

Left alone, it links each function with its callees, optimises that and makes machine code of it, and then starts
again for each caller. Only the entry point's code is ever run, so a kernel need go no further than LLVM's IR.
"""

from __future__ import annotations

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# These fuse array expressions and inline on request. Kernels have no use for either.
_IDLE_PASSES = frozenset({"NopythonRewrites", "InlineOverloads", "InlineInlinables"})


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Leave out the passes over each function: those over the whole module repeat them."""
        module.data_layout = self._codegen._data_layout


class _Part(_Library):
    """Keeps a kernel's IR for the entry points that reach it."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.modules: list[Any] = []
        self.callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(module)
        # Numba writes to a function's shared variables as soon as it is compiled, so those must exist.
        variables = self.create_ir_module(module.name)
        for value in module.global_values:
            if value.linkage == "common":
                variable = ir.GlobalVariable(variables, value.value_type, value.name)
                variable.linkage, variable.initializer = value.linkage, value.initializer
        super().add_ir_module(variables)

    def _optimize_final_module(self) -> None:
        """There is no code in it."""


class _Whole(_Library):
    """An entry point, with one copy of each kernel."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()
        self._parts: set[_Part] = set()

    def add_linking_library(self, library: Any) -> None:
        if not isinstance(library, _Part):
            super().add_linking_library(library)
        elif library not in self._parts:
            self._parts.add(library)
            for module in library.modules:
                self.add_ir_module(module)
            for callee in library.callees:
                self.add_linking_library(callee)

    def _optimize_final_module(self) -> None:
        """Hide the kernels first, so that LLVM may inline them and drop what is left."""
        kernels = {each.name for part in self._parts for module in part.modules for each in module.functions}
        for function in self._final_module.functions:
            if function.name in kernels and not function.is_declaration:
                function.linkage = binding.Linkage.internal
        super()._optimize_final_module()


class _Pipeline(Compiler):
    library: type[_Library]

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class KernelPipeline(_Pipeline):
    library = _Part


class EntryPipeline(_Pipeline):
    library = _Whole
