"""Markov chains whose distributions are NumPy arrays."""

import functools
import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _generator, _native
from ._flags import Constants, File, Numbers, arguments, existing, number_list, real_array, thread_count
from ._generator import Matrix, State, Transitions
from ._messages import ordinary_exceptions
from ._models import chain_file
from ._record import Floats, Result
from .results import Evidence, Passage

Start = Hashable | Mapping[Any, float] | ArrayLike
StateSet = Hashable | Callable[[Any], bool] | set[Any] | ArrayLike
Reward = Callable[[Any], float] | ArrayLike


class Chain:
    """A continuous-time Markov chain, from a matrix, a transition function (`explore`) or a file (`read`).

    Args:
        generator: A SciPy sparse matrix, a NumPy array or nested lists. Entry (i, j) is the rate from i to j.
            The rows sum to 0, or the whole diagonal is 0.
        initial: Where the chain starts: a state, a dict of states and weights, or a weight for each state.

    Attributes:
        names: Each state, in the order of the distributions: what the transition function calls it, its name
            in the file, or else its number from 0.
        variables: For a chain from a file, each variable's value in each state.
        labels: For a chain from a file, whether each state has the label.

    >>> Chain([[-1, 1], [3, -3]]).stationary().distribution
    array([0.75, 0.25])
    """

    names: Sequence[Any]
    variables: dict[str, NDArray[Any]]
    labels: dict[str, NDArray[np.bool_]]

    def __init__(self, generator: Matrix, *, initial: Start | None = None) -> None:
        self._adopt(_generator.from_matrix(generator), [])
        self._native = self._started(initial)

    @classmethod
    def explore(cls, initial: State, transitions: Transitions[State], *, max_states: int = 5_000_000) -> "Chain":
        """The chain of all states that `initial` leads to, numbered breadth first.

        Args:
            initial: The state where it starts. Any hashable value can be a state.
            transitions: Takes a state, and yields or returns `(target, rate)` pairs, or returns a dict of them.
                Rates to the same target add up; a rate of 0 or a loop has no effect.
            max_states: More states raise `NoAnswerError`, so that a chain without end does not fill the memory.

        >>> def queue(length):
        ...     if length < 3:
        ...         yield length + 1, 1.0
        ...     if length > 0:
        ...         yield length - 1, 2.0
        >>> round(Chain.explore(0, queue).stationary().probability(3) * 15, 9)
        1.0
        """
        chain = cls.__new__(cls)
        chain._adopt(*_generator.explore(initial, transitions, max_states))
        chain._native = chain._started(np.arange(chain.states) == 0)
        return chain

    @classmethod
    def read(
        cls,
        model: File,
        *more_files: File,
        const: Constants | None = None,
        initial: str | int | None = None,
        format: str | None = None,
        matrix: str | None = None,
        max_memory: int | str | None = None,
        threads: int | None = None,
    ) -> "Chain":
        """The chain of a file, or of text in the PRISM language. The arguments are those of `erlangen.ctmc`."""
        keywords = {"const": const, "initial": initial, "format": format, "matrix": matrix}
        with chain_file(model) as file, ordinary_exceptions():
            native, annotations, written = _native.Chain.read(
                arguments(keywords, [file, *map(existing, more_files)]), _settings(threads, max_memory=max_memory)
            )
        Result(written)  # Issues the reader's warnings.
        chain = cls.__new__(cls)
        chain._adopt(native, annotations["names"])
        for name, is_boolean, values in annotations["variables"]:
            chain.variables[name] = np.frombuffer(values, np.int64).astype(bool if is_boolean else np.int64, copy=False)
        chain.labels = {name: np.frombuffer(holds, np.bool_) for name, holds in annotations["labels"]}
        return chain

    @property
    def states(self) -> int:
        """The number of states."""
        return len(self.names)

    def index(self, state: Hashable) -> int:
        """The place of `state` in `names` and in the distributions."""
        if not isinstance(self.names, range):
            if state in self._numbers:
                return self._numbers[state]
        elif isinstance(state, numbers.Integral) and 0 <= int(state) < self.states:
            return int(state)
        raise ValueError(f"the chain has no state {state!r}; its states are {self.names[0]!r} to {self.names[-1]!r}")

    def generator(self) -> Any:
        """The generator with its diagonal, as a `scipy.sparse.csr_array`. This alone needs SciPy."""
        from scipy.sparse import csr_array

        starts, targets, rates = self._native.generator()
        rows = np.frombuffer(rates), np.frombuffer(targets, np.intp), np.frombuffer(starts, np.intp)
        return csr_array(rows, shape=(self.states, self.states))

    def stationary(
        self,
        *,
        initial: Start | None = None,
        guess: ArrayLike | None = None,
        solver: str = "auto",
        tolerance: float = 1e-9,
        max_iterations: int | None = None,
        max_memory: int | str | None = None,
        threads: int | None = None,
    ) -> "Stationary":
        """The long-run distribution. See `erlangen.stationary`."""
        settings = _settings(
            threads, solver=solver, tolerance=tolerance, max_iterations=max_iterations, max_memory=max_memory
        )
        start = None if guess is None else self._vector("guess", guess).tobytes()
        with ordinary_exceptions():
            written, distribution = self._started(initial).stationary(start, settings)
        return Stationary(written, self, np.frombuffer(distribution))

    def transient(
        self,
        at: Numbers,
        *,
        initial: Start | None = None,
        tolerance: float = 1e-9,
        max_iterations: int | None = None,
        max_memory: int | str | None = None,
        threads: int | None = None,
    ) -> "Transient":
        """The distribution at each time. See `erlangen.transient`."""
        settings = _settings(threads, tolerance=tolerance, max_iterations=max_iterations, max_memory=max_memory)
        times = number_list("at", at)
        with ordinary_exceptions():
            written, distributions = self._started(initial).transient(times, settings)
        shape = (self.states,) if isinstance(at, numbers.Real) else (len(times), self.states)
        result = Transient(written, self, np.frombuffer(distributions).reshape(shape))
        result.at = np.array(times)
        return result

    def passage(
        self,
        target: StateSet,
        *,
        at: Numbers = (),
        quantiles: Numbers = (),
        initial: Start | None = None,
        solver: str = "auto",
        tolerance: float = 1e-9,
        max_iterations: int | None = None,
        max_memory: int | str | None = None,
        threads: int | None = None,
    ) -> Passage:
        """The time until the chain first enters `target`.

        Args:
            target: A state, a label, a set or list of states, a function that tests a state, or a Boolean array.
            at: Times at which to give the distribution function.
            quantiles: Probabilities for which to give the time by which the passage has ended.
            initial: The start, if not the chain's own. The rest is as for `erlangen.stationary`.

        >>> round(Chain([[0, 4], [0, 0]], initial=0).passage(1).mean, 9)
        0.25
        """
        settings = _settings(
            threads, solver=solver, tolerance=tolerance, max_iterations=max_iterations, max_memory=max_memory
        )
        times, shares = number_list("at", at), number_list("quantiles", quantiles)
        with ordinary_exceptions():
            return Passage(self._started(initial).passage(self._members(target).tobytes(), times, shares, settings))

    def __repr__(self) -> str:
        return f"<Chain of {self.states:,} states>"

    def _adopt(self, native: _native.Chain, names: Sequence[Any]) -> None:
        self._native, self.names, self.variables, self.labels = native, names or range(native.states), {}, {}

    @functools.cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {state: number for number, state in enumerate(self.names)}

    def _is_one_state(self, value: Any) -> bool:
        """A tuple is a list of values, unless the states are more than numbers."""
        if isinstance(value, tuple):
            return not isinstance(self.names, range)
        return isinstance(value, Hashable) and not isinstance(value, range)

    def _started(self, initial: Any) -> _native.Chain:
        if initial is None:
            return self._native
        if self._is_one_state(initial):
            initial = {initial: 1.0}
        if isinstance(initial, Mapping):
            weights = np.zeros(self.states)
            weights[[self.index(state) for state in initial]] = real_array("initial", list(initial.values()))
        else:
            weights = self._vector("initial", initial)
        with ordinary_exceptions():
            return self._native.started(weights.tobytes())

    def _vector(self, name: str, values: Any) -> Floats:
        vector = real_array(name, [values(state) for state in self.names] if callable(values) else values)
        if vector.shape != (self.states,):
            raise ValueError(
                f"{name} has the shape {vector.shape}; it must have a value for each of {self.states} states"
            )
        return vector

    def _members(self, states: Any) -> NDArray[np.bool_]:
        if isinstance(states, str) and states in self.labels:
            return self.labels[states]
        if callable(states):
            return np.array([bool(states(state)) for state in self.names])
        if not isinstance(states, np.ndarray):
            is_set = isinstance(states, frozenset) and states not in self.names
            states = [states] if self._is_one_state(states) and not is_set else list(states)
            if len(states) == self.states and all(isinstance(state, (bool, np.bool_)) for state in states):
                states = np.array(states)
        if isinstance(states, np.ndarray) and states.dtype == np.bool_:
            return self._vector("the set of states", states).astype(np.bool_)
        members = np.zeros(self.states, np.bool_)
        members[[self.index(state) for state in states]] = True
        return members


class _Distribution(Result):
    states: int
    distribution: Floats

    def __init__(self, written: tuple[str, str], chain: Chain, distribution: Floats) -> None:
        super().__init__(written)
        self.distribution, self._chain = distribution, chain

    def __str__(self) -> str:
        return f"{super().__str__()}\n\n{self.distribution}"

    def __getstate__(self) -> dict[str, Any]:
        """A pickle keeps what the states are called, and not their transitions."""
        chain = Chain.__new__(Chain)
        vars(chain).update(names=self._chain.names, variables=self._chain.variables, labels=self._chain.labels)
        return {**vars(self), "_chain": chain}

    def mean(self, reward: Reward) -> Any:
        """The mean of `reward`: an array with a value for each state, or a function of the state.

        It is a float, or for several times an array.
        """
        return self._unwrapped(self.distribution @ self._chain._vector("reward", reward))

    def probability(self, states: StateSet) -> Any:
        """The probability of a state, a label, a set or list of states, those that pass a test, or a Boolean array.

        It is a float, or for several times an array.
        """
        return self._unwrapped(np.minimum(self.distribution[..., self._chain._members(states)].sum(axis=-1), 1.0))

    def _unwrapped(self, values: Any) -> Any:
        return float(values) if self.distribution.ndim == 1 else values


class Stationary(_Distribution, Evidence):
    """A long-run distribution.

    Attributes:
        distribution: The probability of each state. One below 1e-280 is given as 0.
        closed_classes: The closed classes that the chain can end in: 1 if it is irreducible.
    """

    closed_classes: int


class Transient(_Distribution):
    """Distributions in time.

    Attributes:
        distribution: A row of probabilities for each time, or one vector if `at` was one number. A probability
            below 1e-280 is given as 0.
        error_estimate: The largest relative error of any one probability.
    """

    at: Floats
    solver: str
    iterations: int
    error_estimate: float


def stationary(
    generator: Matrix | Chain,
    *,
    initial: Start | None = None,
    guess: ArrayLike | None = None,
    solver: str = "auto",
    tolerance: float = 1e-9,
    max_iterations: int | None = None,
    max_memory: int | str | None = None,
    threads: int | None = None,
) -> Stationary:
    """The long-run distribution of a continuous-time Markov chain: the solution of πQ = 0 that sums to 1.

    Args:
        generator: Q, as a SciPy sparse matrix, a NumPy array or nested lists, or a `Chain`. Entry (i, j) is the
            rate from i to j. The rows sum to 0, or the whole diagonal is 0.
        initial: A state, a dict of states and weights, or a weight for each state. It is needed only if the
            chain has several closed classes.
        guess: Where iterations start, such as the answer to a nearby problem. It affects only the time.
        solver: "auto", "gth", "multilevel", "jacobi", "power", "gauss-seidel", "sor", "bicgstab" or "gmres",
            with the command line's endings, as in "gmres-ilu:50".
        tolerance: The relative error allowed in each probability, however small, from 1e-14 to 0.01.
        max_iterations: The most sweeps to spend; by default 100,000.
        max_memory: Bytes, or a size such as "8GiB"; by default what the machine has free.
        threads: By default one for each core.

    Raises:
        ValueError: The matrix is no generator, or an option is out of range.
        NoAnswerError: The tolerance cannot be met within the limits.

    >>> stationary([[-1, 1], [3, -3]]).distribution
    array([0.75, 0.25])
    """
    keywords = dict(locals())
    return _as_chain(keywords.pop("generator")).stationary(**keywords)


def transient(
    generator: Matrix | Chain,
    at: Numbers,
    *,
    initial: Start | None = None,
    tolerance: float = 1e-9,
    max_iterations: int | None = None,
    max_memory: int | str | None = None,
    threads: int | None = None,
) -> Transient:
    """The distribution p(t) = p(0) exp(Qt) of a continuous-time Markov chain.

    Args:
        generator: Q, as for `stationary`, which also describes the options.
        at: A time, or several in any order.
        initial: p(0), as a state, a dict of states and weights, or a weight for each state. A `Chain` may have
            its own.

    >>> transient([[-2, 2], [0, 0]], at=[1, 50], initial=0).probability(0)
    array([1.35335283e-01, 3.72007598e-44])
    """
    keywords = dict(locals())
    return _as_chain(keywords.pop("generator")).transient(**keywords)


def _as_chain(generator: Matrix | Chain) -> Chain:
    return generator if isinstance(generator, Chain) else Chain(generator)


def _settings(threads: int | None, **keywords: Any) -> tuple[list[str], int]:
    return arguments(keywords), thread_count(threads)
