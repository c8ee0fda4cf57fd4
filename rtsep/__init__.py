"""Live source separation and upmixing of first-order Ambisonics.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts without waiting for the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtsep import methods
    from rtsep.dsp.errors import InputError
    from rtsep.engine import Engine
    from rtsep.rendering import render
    from rtsep.teaching import teach

_MODULES = {
    "Engine": "rtsep.engine",
    "InputError": "rtsep.dsp.errors",
    "render": "rtsep.rendering",
    "teach": "rtsep.teaching",
}

__all__ = [
    "Engine",
    "InputError",
    "methods",
    "render",
    "teach",
]


def __getattr__(name: str) -> Any:
    if name == "methods":
        return import_module("rtsep.methods")
    if name not in _MODULES:
        raise AttributeError(f"module 'rtsep' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
