"""Numba's compiler, less the work that a step of the sampler does not need.

This alone reaches into Numba, and only in the versions that it has been tried with. Any other
compiles each step in full, which takes longer.
"""

from functools import partial
from typing import Any

import numba
from numba.core.compiler import CompilerBase, DefaultPassBuilder

NEWEST_TRIED = (0, 68)

# Steps have no closures, `with` blocks, array expressions or branches on a type, and each of their
# variables keeps one type.
NEEDLESS_PASSES = {
    "inline_closure_likes",
    "reconstruct_ssa",
    "strip_phis",
    "dead_branch_prune",
    "rewrite_semantic_constants",
    "with_lifting",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "make_function_op_code_to_jit_function",
    "LiteralPropagation",
    "inline_overloads",
    "nopython_rewrites",
}


class StepCompiler(CompilerBase):  # type: ignore[misc]
    """For a function that only compiled code calls, and that is to be inlined there."""

    inlining = "alwaysinline"  # as LLVM names it

    def define_pipelines(self) -> list[Any]:
        library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        if hasattr(library, "_final_module") and hasattr(library, "_shared_module"):
            library._optimize_final_module = partial(_leave_to_callers, library)
            library.add_ir_module = partial(_add_marked, library, self.inlining)
            self.state.library = library
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            each for each in pipeline.passes if each[0].name() not in NEEDLESS_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


class ApartCompiler(StepCompiler):
    inlining = "noinline"


def options_for(compiler: type[StepCompiler]) -> dict[str, Any]:
    if numba.version_info.short <= NEWEST_TRIED:
        return {"pipeline_class": compiler}
    return {"forceinline": compiler is StepCompiler}


def _add_marked(library: Any, attribute: str, module: Any) -> None:
    """Before LLVM parses it, since after that llvmlite 0.44 misplaces an attribute."""
    for function in module.functions:
        if not function.is_declaration:
            function.attributes.add(attribute)
    type(library).add_ir_module(library, module)


def _leave_to_callers(library: Any) -> None:
    """Keep a step's LLVM code for linking, but neither optimise it nor make machine code of it.

    Numba would do both for each step, and again for each caller above it. Only the loop's counts.
    """
    library._shared_module = library._final_module.clone()
    for function in library._shared_module.functions:
        if not function.is_declaration and function.linkage.name == "external":  # the step itself
            function.linkage = "linkonce_odr"
    for function in library._final_module.functions:
        if not function.is_declaration:
            function.linkage = "available_externally"
