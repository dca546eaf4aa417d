"""From the numbers of random streams to the seeds that a simulator gets."""

import numpy as np

from asktell.problem.arrays import Ints

# Arrays, as numpy would convert a plain number anew in every call.
_FACTOR, _LOW_BITS, _SHIFT = map(np.array, (0x2C1B3C6D, 0x7FFFFFFF, 15))


class Seeds:
    """Each step permutes the 31-bit numbers, so streams that differ in those bits never share a seed."""

    def __init__(self, seed: int) -> None:
        self._keys = list(map(np.array, np.random.SeedSequence([seed, 1]).generate_state(3).astype(np.int64)))

    def __call__(self, z: Ints) -> Ints:
        for key in self._keys:
            z = z + key
            z *= _FACTOR
            z &= _LOW_BITS
            z ^= z >> _SHIFT
        return z
