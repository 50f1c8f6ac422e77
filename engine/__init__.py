"""The engine: blocks, programs, flows and the scheduler. It knows no geophysics.

The names here are what a program is written with; see `docs/adding-a-program.md`.
"""

from .block import Block, frozen, take_headers
from .errors import DataError, FlowError, GatherflowError
from .kernel import kernel
from .parameters import REQUIRED, parameter
from .program import Port, Program
from .span import Span
from .stream import Stream
from .version import VERSION
from .work import Batch, Setup, Transform

__all__ = [
    "REQUIRED",
    "VERSION",
    "Batch",
    "Block",
    "DataError",
    "FlowError",
    "GatherflowError",
    "Port",
    "Program",
    "Setup",
    "Span",
    "Stream",
    "Transform",
    "frozen",
    "kernel",
    "parameter",
    "take_headers",
]
