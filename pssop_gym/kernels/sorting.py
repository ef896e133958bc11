"""Stable sorts in linear time, whatever the values: spread, clustered or tied."""

import numpy as np

from pssop_gym.kernels.intrinsics import LANES, WIDE_LANES, sort_lanes, sort_wide_lanes
from pssop_gym.kernels.jit import Floats, Indices, inline, inner, unsigned

_FEW = 12  # buckets up to this size are left to the insertion pass


def sort_space(n: int) -> Indices:
    """Return scratch space for sorting up to `n` values."""
    return np.zeros(5 * n + 3 * LANES, np.uint32)


@inner
def argsort(values: Floats, order: Indices, work: Indices) -> None:
    """Rearrange the indices in `order` by rising `values[index]`; ties keep their places."""
    n = len(order)
    pending = work[4 * n + 2 * LANES :]
    pending[0], pending[1] = 0, n
    top = 2 if n > _FEW else 0
    first = True
    while top:
        top -= 2
        start, stop = np.int64(pending[top]), np.int64(pending[top + 1])
        if _scatter(values, order[start:stop], work, first) > _FEW:
            ends = work[2 * (stop - start) :]
            begin = start
            for bucket in range(2 * (stop - start)):
                end = start + ends[bucket]
                if end - begin > _FEW:
                    pending[top], pending[top + 1] = begin, end
                    top += 2
                begin = end
        first = False
    _insertion(values, order)


@inline
def sort_keys(keys: Floats, order: Indices, work: Indices) -> None:
    """Write into `order` the positions of keys in [0, 1], ascending, ties by position."""
    n = len(order)
    if n > WIDE_LANES:
        for i in range(n):
            order[i] = i
        argsort(keys, order, work)
        return
    # 23 bits of each key above its position make distinct words, sorted without a branch.
    # The keys 0 and 1, which clipping makes common, share their bits with no others.
    for i in range(n):
        work[i] = (np.int32(np.int32(keys[i] * 2.0**23) + (keys[i] > 0)) << 7) | i
    if n > LANES:
        _sort_many_words(work, n)
        doubtful = _has_near_ties(work, WIDE_LANES)
    else:
        _sort_words(work, n)
        doubtful = _has_near_ties(work, LANES)
    for i in range(n):
        order[i] = work[i] & (WIDE_LANES - 1)
    if doubtful:
        _insertion(keys, order)


@inline
def _has_near_ties(words: Indices, lanes: int) -> bool:
    """Return whether two neighbours' keys may differ only in bits that their words lack."""
    found = False
    for i in range(lanes):
        inside = (words[i] >= unsigned(WIDE_LANES)) & (words[i] < unsigned(2**30 + WIDE_LANES))
        found |= inside & (unsigned(words[i] ^ words[i + 1]) < unsigned(WIDE_LANES))
    return found


@inner
def _sort_words(work: Indices, n: int) -> None:
    for i in range(n, LANES):
        work[i] = 2**31 - 1
    sort_lanes(work)


@inner
def _sort_many_words(work: Indices, n: int) -> None:
    for i in range(n, WIDE_LANES):
        work[i] = 2**31 - 1
    sort_wide_lanes(work)


@inline
def _scatter(values: Floats, order: Indices, work: Indices, linear: bool) -> int:
    """Deal `order` into twice as many buckets as it has entries, and return the fullest's size.

    Return 0 if the insertion pass can finish: all values tie, or the sorting network took them.
    """
    n = len(order)
    low = high = values[order[n - 1]]
    for i in range(0, n - 1, 2):  # by pairs, which halves the chain of comparisons
        a, b = values[order[i]], values[order[i + 1]]
        low, high = min(low, min(a, b)), max(high, max(a, b))
    if low == high:
        return 0
    scalable = 1e-290 < high - low < np.inf
    if scalable and n <= LANES:
        scale, copy = 2.0**24 / (high - low), work[LANES:]
        for i in range(n):
            copy[i] = order[i]
            work[i] = (np.int32((values[order[i]] - low) * scale) << 6) | i
        _sort_words(work, n)
        for i in range(n):
            order[i] = copy[work[i] & (LANES - 1)]
        return 0
    copy, bucket, ends = work[:n], work[n : 2 * n], work[2 * n : 4 * n]
    if linear and scalable:
        scale = (2 * n - 1) / (high - low)
        for i in range(n):
            bucket[i] = np.int32((values[order[i]] - low) * scale)
    else:
        # Buckets of bit patterns narrow the range by a fixed factor, which bounds the depth.
        origin = _ordered_bits(low)
        shift = np.uint64(0)
        while (_ordered_bits(high) - origin) >> shift >= np.uint64(2 * n):
            shift += np.uint64(1)
        for i in range(n):
            bucket[i] = (_ordered_bits(values[order[i]]) - origin) >> shift
    for b in range(2 * n):
        ends[b] = 0
    for i in range(n):
        copy[i] = order[i]
        ends[bucket[i]] += 1
    total = fullest = 0
    for b in range(2 * n):
        size = ends[b]
        ends[b] = total
        total += size
        fullest = max(fullest, size)
    for i in range(n):
        place = ends[bucket[i]]
        order[place] = copy[i]
        ends[bucket[i]] = place + 1
    return fullest


@inline
def _ordered_bits(value: float) -> np.uint64:
    """Return an unsigned word that sorts in the same order as the float does."""
    word = np.float64(value + 0.0).view(np.int64)
    return np.uint64(word ^ ((word >> 63) | -(2**63)))


@inline
def _insertion(values: Floats, order: Indices) -> None:
    largest = -np.inf
    for i in range(len(order)):
        index = order[i]
        value = values[index]
        if value >= largest:
            largest = value
            continue
        j = i
        while j > 0 and values[order[j - 1]] > value:
            order[j] = order[j - 1]
            j -= 1
        order[j] = index
