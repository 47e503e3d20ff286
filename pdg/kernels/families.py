"""The two families of cells, whose modules have the same functions."""

from types import ModuleType

from pdg.elements.element import Element
from pdg.kernels import simplex, tensor


def family(element: Element) -> ModuleType:
    """The module that has the operators of this element."""
    return simplex if element.shape.simplex else tensor
