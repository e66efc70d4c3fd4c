"""Random numbers as a function of a key, so that they do not depend on which rank draws them."""

from __future__ import annotations

import hashlib

import numpy as np
import scipy

from .arrays import Array


def hashed(keys: Array, *stream: int | str) -> Array:
    """64 mixed bits for each integer key. Each stream gives other bits."""
    salt = hashlib.blake2b(" ".join(map(str, stream)).encode(), digest_size=8).digest()
    bits = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits += np.uint64(int.from_bytes(salt, "little"))
    return mixed(bits)


def mixed(bits: Array) -> Array:
    """The SplitMix64 finalizer, in place."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits


def uniform(keys: Array, *stream: int | str) -> Array:
    """Uniform numbers strictly between 0 and 1."""
    return ((hashed(keys, *stream) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


def normal(keys: Array, *stream: int | str) -> Array:
    return scipy.special.ndtri(uniform(keys, *stream))
