"""A measuring kernel, bound to all of a rank's cells."""

from collections.abc import Callable, Sequence
from functools import partial

from pdg.formulas.graph import Vector
from pdg.jit import Kernel, KernelStore
from pdg.kernels import arguments
from pdg.kernels.lowering import with_fields
from pdg.kernels.measures import NodalFormulas
from pdg.kernels.spec import KernelSpec
from pdg.schemes.operator import Arrays, Operator
from pdg.schemes.sampling import sample


class NodalKernel:
    """The kernel that `build` makes for `formulas` at the nodes, with further `arrays` for each block."""

    def __init__(
        self,
        operator: Operator,
        formulas: Vector,
        build: Callable[[KernelSpec, NodalFormulas], Kernel],
        arrays: Sequence[Arrays],
        store: KernelStore,
    ) -> None:
        self._operator = operator
        fields, (readied,) = store.get(with_fields, tuple(formulas))
        kernels = [store.get(build, spec, NodalFormulas(tuple(readied), len(fields))) for spec in operator.specs]
        own = [dict(each) for each in arrays]
        for block, of_block in zip(operator.layout.blocks, own) if fields else []:
            at_nodes = partial(sample, fields, element=block.element, points=block.element.nodes)
            of_block[arguments.MEASURE_FIELDS] = block.tabulate(at_nodes, len(block.element.nodes), len(fields))
        self._calls = [operator.bind(kernels, buffer, own=own) for buffer in (0, 1)]

    def __call__(self, time: float) -> None:
        self._operator.step_start[0] = time
        for call in self._calls[self._operator.buffer]:
            call()
