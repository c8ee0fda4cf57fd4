"""numba's step from its own code to LLVM's, without a stack slot for each variable.

Taking the engine's large tuples back out of such slots is most of LLVM's work otherwise. This is
only sound for code that counts no references.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from numba.core import analysis, compiler_machinery, ir, lowering, typed_passes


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


def with_direct_lowering(pipeline: Any) -> Any:
    pipeline.passes = [
        (_DirectLowering if step is typed_passes.NativeLowering else step, description)
        for step, description in pipeline.passes
    ]
    pipeline.finalize()
    return pipeline
