"""Array types. In shapes, M counts motes, m source components, T slots and n samples a slot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Snapshot = dict[str, NDArray[Any]]
"""What a part has learnt, as named plain arrays that the state store can keep."""
