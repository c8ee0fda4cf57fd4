"""Quicker versions of two of numba's passes, for code that counts no references.

Lowering gives no stack slot to a variable that needs none: taking the engine's large tuples back
out of such slots is most of LLVM's work otherwise. Inlining pastes each function once, uncopied.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from numba.core import (
    analysis,
    compiler,
    compiler_machinery,
    inline_closurecall,
    ir,
    lowering,
    typed_passes,
    untyped_passes,
)


def _plain_values(blocks: dict[int, Any]) -> set[str]:
    """The variables with one assignment, which lies on every way to each of their uses."""
    assigned = [
        (statement.target.name, label)
        for label, block in blocks.items()
        for statement in block.find_insts(ir.Assign)
    ]
    counts, home = Counter(name for name, _ in assigned), dict(assigned)
    plain = {name for name in counts if counts[name] == 1} - analysis.must_use_alloca(blocks)
    dominators = analysis.compute_cfg_from_blocks(blocks).dominators()
    for label, names in analysis.compute_use_defs(blocks).usemap.items():
        before = dominators.get(label, set()) - {label}
        plain -= {name for name in names if home.get(name) not in before}
    return plain


class _Lower(lowering.Lower):
    def _find_singly_assigned_variable(self) -> None:
        super()._find_singly_assigned_variable()
        self._singly_assigned_vars |= _plain_values(self.blocks)

    def lower_function_body(self) -> Any:
        """As numba's, but each block after those that lie on every way to it."""
        for label in self.blocks:
            self.blkmap[label] = self.function.append_basic_block(f"B{label}")
        self.pre_lower()
        entry = self.builder.basic_block
        dominators = analysis.compute_cfg_from_blocks(self.blocks).dominators()
        last = range(len(self.blocks) + 1)  # for a block that is never reached
        for label in sorted(self.blocks, key=lambda own: (len(dominators.get(own, last)), own)):
            self.builder.position_at_end(self.blkmap[label])
            self.lower_block(self.blocks[label])
        self.post_lower()
        return entry

    def delvar(self, name: str) -> None:
        pass


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _DirectLowering(typed_passes.BaseNativeLowering):
    _name = "rtsep_direct_lowering"
    lowering_class = _Lower


class _Paster(inline_closurecall.InlineWorker):
    def inline_function(self, caller: Any, block: Any, index: int, function: Any) -> Any:
        """The callee's code is made afresh, so the deep copies that numba takes can be itself."""
        self._compiler_pipeline = _without_inlining
        callee = self.run_untyped_passes(function)
        blocks = list(callee.blocks.values())
        for own in blocks:
            own.__deepcopy__ = lambda _, own=own: own
        try:
            return self.inline_ir(caller, block, index, callee, function.__code__.co_freevars)
        finally:
            for own in blocks:
                del own.__deepcopy__


def _without_inlining(state: Any) -> Any:
    """What a pasted function calls is pasted in turn, once it is part of the caller."""
    pipeline = compiler.DefaultPassBuilder.define_untyped_pipeline(state)
    pipeline.passes = [step for step in pipeline.passes if step[0] not in _QUICKER]
    return pipeline


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Pasting(untyped_passes.InlineInlinables):
    _name = "rtsep_pasting"

    def _do_work(self, *arguments: Any) -> bool:
        arguments[-1].__class__ = _Paster
        return super()._do_work(*arguments)


_QUICKER = {
    typed_passes.NativeLowering: _DirectLowering,
    untyped_passes.InlineInlinables: _Pasting,
}


def with_quicker_passes(pipeline: Any) -> Any:
    pipeline.passes = [(_QUICKER.get(step, step), text) for step, text in pipeline.passes]
    pipeline.finalize()
    return pipeline
