"""The few machine operations that kernels need and Numba does not offer.

Each has a plain twin, which stands in for it under NUMBA_DISABLE_JIT=1.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES, WIDE_LANES = 64, 128


def _intrinsic(twin: Callable[..., Any]) -> Callable[[Any], Any]:
    return (lambda _: twin) if numba.config.DISABLE_JIT else intrinsic


@_intrinsic(lambda condition, a, b: a if condition else b)
def choose(typing_context: Any, condition: Any, a: Any, b: Any) -> Any:
    """Return `a if condition else b`, marked unpredictable so that it never becomes a branch."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    kind = typing_context.unify_pairs(a, b)
    return kind(types.boolean, kind, kind), generate


@_intrinsic(lambda word: np.uint64((int(word) & -int(word)).bit_length() - 1))
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, True))

    return types.uint64(types.uint64), generate


@_intrinsic(lambda word: np.uint64(int(word).bit_count()))
def count_ones(typing_context: Any, word: Any) -> Any:
    """Return the number of set bits of a word."""
    return types.uint64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@_intrinsic(lambda: np.zeros(LANES))
def local_floats(typing_context: Any) -> Any:
    """Return stack space for `LANES` floats. It overlaps no array, so loops over it vectorise."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), LANES), zfill=True)
        return builder.bitcast(room, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(), generate


def _sorter(count: int) -> Any:
    """Return an intrinsic that sorts `count` words by a bitonic network, as one LLVM vector."""
    vector, levels = ir.VectorType(ir.IntType(32), count), count.bit_length() - 1
    # Rotating the bits of an index puts most comparisons between registers, not inside one.
    lane = [(i % 8) * (count // 8) + i // 8 for i in range(count)]
    index = sorted(range(count), key=lane.__getitem__)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def pick(a: Any, b: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.Constant(vector, lanes))

        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        pointer = builder.bitcast(data, vector.as_pointer())
        v = builder.load(pointer, align=4)
        for level in range(levels):
            for flip in [(2 << level) - 1, *(1 << k for k in reversed(range(level)))]:
                other = pick(v, v, [lane[i ^ flip] for i in index])
                less = builder.icmp_signed("<", v, other)
                low, high = builder.select(less, v, other), builder.select(less, other, v)
                v = pick(low, high, [k + count * (i > i ^ flip) for k, i in enumerate(index)])
        builder.store(pick(v, v, lane), pointer, align=4)
        return context.get_dummy_value()

    declare = _intrinsic(lambda words: words[:count].sort())
    return declare(lambda typing_context, words: (types.void(words), generate))


sort_lanes, sort_wide_lanes = _sorter(LANES), _sorter(WIDE_LANES)
