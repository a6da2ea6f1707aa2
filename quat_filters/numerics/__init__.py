"""One source, two ways of running: as plain Python, or compiled by Numba.

Numerical code is ordinary Python. State lives in dataclasses, whose fields are numbers, tuples of floats,
float arrays of a fixed shape, or other such dataclasses. Functions that the state's methods call are marked
`@kernel`, which changes nothing for a Python caller.

`pack(state)` copies a state into a C structure with the same field names. An `@entry` function that is given
a packed state runs compiled, with every method and kernel that it reaches. Numba is imported only then.
A `Workload` says when that is worth the wait.

Compiled code is held to Numba's subset of Python, and to three more rules: arrays and nested states are
changed in place and never rebound, methods take positional arguments, and there is no `super()`.
"""

from quat_filters.numerics.kernel import Array, can_compile, entry, kernel, load_cached, may_compile, specialise, zeros
from quat_filters.numerics.packing import assign, pack, unpack
from quat_filters.numerics.payback import Workload

__all__ = [
    "Array",
    "Workload",
    "assign",
    "can_compile",
    "entry",
    "kernel",
    "load_cached",
    "may_compile",
    "pack",
    "specialise",
    "unpack",
    "zeros",
]
