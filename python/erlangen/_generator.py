"""Generators in compressed rows, from matrices and from transition functions."""

import math
from array import array
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._flags import real_array
from ._messages import NoAnswerError, ordinary_exceptions

State = TypeVar("State", bound=Hashable)
Transitions = Callable[[State], Iterable[tuple[State, float]] | Mapping[State, float] | None]


class Sparse(Protocol):
    """A sparse matrix or array of SciPy."""

    def tocsr(self) -> Any: ...


Matrix = ArrayLike | Sparse


def from_matrix(matrix: Matrix) -> _native.Chain:
    if hasattr(matrix, "tocsr"):
        rows = matrix.tocsr()
        _require_square(rows.shape)
        if not rows.has_canonical_format:
            rows = rows.copy()
            rows.sum_duplicates()
        return _chain(rows.indptr, rows.indices, real_array("the generator", rows.data))
    dense = real_array("the generator", matrix)
    _require_square(dense.shape)
    sources, targets = np.nonzero(dense)
    return _chain(np.searchsorted(sources, np.arange(len(dense) + 1)), targets, dense[sources, targets])


def explore(initial: State, transitions: Transitions[State], max_states: int) -> tuple[_native.Chain, list[State]]:
    """Numbers the states breadth first."""
    states, numbers = [initial], {initial: 0}
    starts, targets, rates = array("q", [0]), array("q"), array("d")
    for source, state in enumerate(states):
        found = transitions(state)
        row: dict[int, float] = {}
        for transition in found.items() if isinstance(found, Mapping) else () if found is None else found:
            try:
                target, rate = transition
                is_valid, number = 0 <= rate < math.inf, numbers.get(target)
            except (TypeError, ValueError) as error:
                raise TypeError(
                    f"a transition from {state!r} is {transition!r}; it must be a pair of a hashable state and a rate"
                ) from error
            if not is_valid:
                raise ValueError(f"the rate from {state!r} to {target!r} is {rate}; it must be finite and not negative")
            if rate == 0 or number == source:
                continue
            if number is None:
                number = numbers[target] = len(states)
                if number >= max_states:
                    raise NoAnswerError(
                        f"the chain has more than {max_states:,} states, among them {target!r}\n"
                        "  try: a bound on the states, or a higher max_states"
                    )
                states.append(target)
            row[number] = row.get(number, 0.0) + rate
        ordered = sorted(row)
        targets.extend(ordered)
        rates.extend(map(row.__getitem__, ordered))
        starts.append(len(targets))
    return _chain(np.asarray(starts), np.asarray(targets), np.asarray(rates)), states


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise ValueError(f"the generator has the shape {shape}; it must be a square matrix with at least one row")


def _chain(starts: NDArray[Any], targets: NDArray[Any], rates: NDArray[Any]) -> _native.Chain:
    with ordinary_exceptions():
        return _native.Chain(starts.astype(np.uint64).tobytes(), targets.astype(np.uint32).tobytes(), rates.tobytes())
