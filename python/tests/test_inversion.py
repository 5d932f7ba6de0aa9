"""Inversion of Python functions and of expressions, against closed forms."""

import cmath
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose

import erlangen

TIMES = np.array([0.5, 2, 30])


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        (lambda s: 1 / (s + 2), np.exp(-2 * TIMES)),
        (lambda s: 1 / cmath.sqrt(s), 1 / np.sqrt(np.pi * TIMES)),
        (lambda s: cmath.log(s) / s, -np.euler_gamma - np.log(TIMES)),
        (lambda s: cmath.exp(-s) / (s**2 + 1), np.sin(TIMES - 1) * (TIMES > 1)),
        (lambda s: np.exp(-s) / (s**2 + 1), np.sin(TIMES - 1) * (TIMES > 1)),
        ("exp(-s)/(s^2+1)", np.sin(TIMES - 1) * (TIMES > 1)),
        ("-1/(s-1)", -np.exp(TIMES)),
    ],
)
def test_known_pairs(transform: Any, expected: Any) -> None:
    points = erlangen.invert(transform, TIMES).points
    assert_allclose(points.value, expected, rtol=1e-8)
    assert points.t.tolist() == TIMES.tolist()


@pytest.mark.parametrize("transform", ["(1-rho)*(s+1)/(s+1-rho)", lambda s, rho: (1 - rho) * (s + 1) / (s + 1 - rho)])
def test_the_wait_in_a_queue(transform: Any) -> None:
    result = erlangen.invert(transform, [1, 140], const={"rho": 0.5}, function="survival", quantiles=0.99, moments=2)
    assert_allclose(result.points.value, 0.5 * np.exp([-0.5, -70]), rtol=1e-9)
    assert_allclose(result.quantiles.value, 2 * math.log(50), rtol=1e-9)
    assert_allclose(result.moments.value, [1, 4], rtol=1e-9)


@pytest.mark.parametrize(
    ("expression", "transform", "keywords"),
    [
        ("1/(s+1)", lambda s: 1 / (s + 1), {"function": "density", "quantiles": [0.5], "moments": 1}),
        ("1/(s+1)", lambda s: 1 / (s + 1), {"function": "cdf", "abscissa": 0, "tolerance": 1e-6}),
        ("1/(s+1)", lambda s: 1 / (s + 1), {"method": "talbot", "order": 6}),
        ("1/(s+1)", lambda s: 1 / (s + 1), {"method": "de-hoog"}),
        ("1/(s-i)", lambda s: 1 / (s - 1j), {}),
        ("exp(3*(z-1))", lambda z: cmath.exp(3 * (z - 1)), {"function": "pmf"}),
    ],
)
def test_a_function_is_treated_like_its_expression(expression: str, transform: Any, keywords: Any) -> None:
    expected, found = (erlangen.invert(given, [1, 2], **keywords) for given in (expression, transform))
    assert found.method == expected.method and found.to_dict().keys() == expected.to_dict().keys()
    for key in {"points", "quantiles", "moments"} & found.to_dict().keys():
        assert found[key].to_dict().keys() == expected[key].to_dict().keys()
        for column in found[key].to_dict().keys() - {"error_estimate"}:
            assert_allclose(found[key][column], expected[key][column], rtol=1e-9)


def test_the_function_runs_on_the_calling_thread() -> None:
    callers = set()

    def transform(s: complex) -> complex:
        callers.add(threading.get_ident())
        return 1 / s**2

    assert_allclose(erlangen.invert(transform, range(1, 20)).points.value, range(1, 20), rtol=1e-9)
    assert callers == {threading.get_ident()}


@pytest.mark.parametrize("error", [KeyError("mine"), ValueError("mine"), KeyboardInterrupt()])
def test_an_exception_ends_the_calls_and_comes_back(error: BaseException) -> None:
    calls = []

    def transform(s: complex) -> complex:
        calls.append(s)
        if len(calls) == 50:
            raise error
        return 1 / (s + 1)

    with pytest.raises(type(error)) as raised:
        erlangen.invert(transform, TIMES)
    assert raised.value is error and len(calls) == 50


@pytest.mark.parametrize(
    ("transform", "keywords", "error", "message"),
    [
        (lambda s: 1 / s, {}, ValueError, "nothing to compute"),
        (lambda s: 1 / s, {"at": 0}, ValueError, "a time is 0"),
        (lambda s: 1 / s, {"at": 1, "method": "magic"}, ValueError, "'magic' for 'method'"),
        (lambda s: 1 / s, {"at": 1, "function": "magic"}, ValueError, "'magic' for 'function'"),
        (lambda s: 1 / s, {"at": 1.5, "function": "pmf"}, ValueError, "at is 1.5"),
        (lambda s: 1 / s, {"moments": -1}, ValueError, "'-1' for 'moments': expected a whole"),
        (lambda s: 2 / (s + 1), {"at": 1, "function": "cdf"}, ValueError, "1 for a distribution"),
        (lambda s: None, {"at": 1}, TypeError, "NoneType"),
        (lambda s: 1 / math.sqrt(s), {"at": 1}, TypeError, "complex"),
        (lambda s: s / 0, {"at": 1}, erlangen.NoAnswerError, "not finite"),
        ("1/(s+", {"at": 1}, ValueError, "column 6"),
        (3, {"at": 1}, TypeError, "a function or an expression"),
    ],
)
def test_refusals(transform: Callable[..., Any], keywords: Any, error: type[Exception], message: str) -> None:
    with pytest.raises(error, match=message):
        erlangen.invert(transform, **keywords)
