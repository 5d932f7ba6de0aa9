"""Fast solvers for Markov and fluid queues that keep tiny probabilities accurate.

- `stationary`, `transient` and `Chain`: your own Markov chain, as a matrix or a transition function.
- `ctmc`: properties of a model in the PRISM language.
- `fluid`: fluid queues whose rates and drifts depend on the level.
- `invert`: Laplace transforms and generating functions.
- `network` and `erlang`: loss networks and Erlang's formulas.
- `obs`: models of optical burst switching.

Keyword arguments are the command line's flags, and the fields of a result are its JSON keys. Bad input raises
`ValueError` or `TypeError`, and a valid problem without an answer raises `NoAnswerError`.
"""

from . import obs, results
from ._chain import Chain, Stationary, Transient, stationary, transient
from ._commands import ctmc, erlang, fluid, network
from ._inversion import invert
from ._messages import ErlangenWarning, NoAnswerError
from ._native import __version__
from ._record import Record, Result, Table

__all__ = [
    "Chain",
    "ErlangenWarning",
    "NoAnswerError",
    "Record",
    "Result",
    "Stationary",
    "Table",
    "Transient",
    "__version__",
    "ctmc",
    "erlang",
    "fluid",
    "invert",
    "network",
    "obs",
    "results",
    "stationary",
    "transient",
]

# Tracebacks and pickles name the public place.
for _public in (ErlangenWarning, NoAnswerError):
    _public.__module__ = __name__
