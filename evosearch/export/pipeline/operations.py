"""NumPy's functions as nodes of ONNX. NumPy itself says what shape and type each result has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evosearch.export.pipeline.tracing import OPERATIONS, Traced, Untraceable

ELEMENTWISE = {
    np.add: "Add",
    np.subtract: "Sub",
    np.multiply: "Mul",
    np.divide: "Div",
    np.power: "Pow",
    np.matmul: "MatMul",
    np.maximum: "Max",
    np.minimum: "Min",
    np.negative: "Neg",
    np.absolute: "Abs",
    np.sqrt: "Sqrt",
    np.log: "Log",
    np.exp: "Exp",
    np.greater: "Greater",
    np.greater_equal: "GreaterOrEqual",
    np.less: "Less",
    np.less_equal: "LessOrEqual",
    np.equal: "Equal",
    np.bitwise_and: "And",
    np.bitwise_or: "Or",
    np.invert: "Not",
}
REDUCTIONS = {np.sum: "ReduceSum", np.mean: "ReduceMean", np.max: "ReduceMax", np.min: "ReduceMin"}


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Stands for complex values, which ONNX lacks. `parts` has a last axis: real, imaginary."""

    parts: Traced

    def __getitem__(self, index: Any) -> "Spectrum":
        return Spectrum(self.parts[(*np.index_exp[index], slice(None))])

    def __array_ufunc__(self, ufunc: np.ufunc, *_: Any, **__: Any) -> Traced:
        if ufunc is not np.absolute:
            raise Untraceable(f"it calls numpy.{ufunc.__name__} on complex numbers")
        return np.sqrt(np.square(self.parts).sum(-1))

    @property
    def real(self) -> Traced:
        return self.parts[..., 0]

    @property
    def imag(self) -> Traced:
        return self.parts[..., 1]

    def view(self, _: type[np.float64]) -> Traced:
        return self.parts.reshape(*self.parts.shape[:-2], -1)


def linear(function: Callable[..., np.ndarray], x: Traced, *given: Any, **options: Any) -> Any:
    """Record a function that is linear along the last axis, as the matrix that does the same."""
    if options.get("axis", -1) not in (-1, x.ndim - 1):
        raise Untraceable(f"it calls {function.__name__} along another axis than the last")
    matrix = function(np.eye(x.shape[-1]), *given, **options | {"axis": -1})
    return x @ x.tape.add("Identity", [matrix], matrix)


def _like(array: Any) -> Any:
    return array.like if isinstance(array, Traced) else array


def _node(operator: str, arrays: Sequence[Any], like: Any, dtype: Any, **attributes: Any) -> Traced:
    """Record a node whose inputs all have this type, but for the condition of a Where."""
    tape = next(array.tape for array in arrays if isinstance(array, Traced))
    types = [bool if operator == "Where" else dtype, *[dtype] * (len(arrays) - 1)]
    inputs = [
        array.astype(kind) if isinstance(array, Traced) else np.asarray(array, kind)
        for array, kind in zip(arrays, types, strict=True)
    ]
    return tape.add(operator, inputs, like, **attributes)


def _elementwise(ufunc: np.ufunc, *arrays: Any) -> Traced:
    likes = [*map(_like, arrays)]
    like = ufunc(*likes)
    dtype = np.result_type(*likes) if like.dtype == bool else like.dtype
    # ONNX Runtime drops an Add of a number that would be 0 in single precision, such as a floor.
    operator = "Sum" if ufunc is np.add and dtype == np.float64 else ELEMENTWISE[ufunc]
    return _node(operator, arrays, like, dtype)


def _reduce(
    function: Any, x: Traced, axis: Any = None, dtype: Any = None, keepdims: bool = False
) -> Traced:
    x = x.astype(dtype or function(x.like).dtype)
    like, operator = function(x.like, axis, keepdims=keepdims), REDUCTIONS[function]
    axes = np.arange(x.ndim)[np.s_[:] if axis is None else np.atleast_1d(axis)]
    if function is np.sum:
        return x.then(operator, axes, like=like, keepdims=int(keepdims))
    return x.then(operator, like=like, axes=axes.tolist(), keepdims=int(keepdims))


def _variance(x: Traced, axis: Any = None, keepdims: bool = False) -> Any:
    return np.square(x - x.mean(axis, keepdims=True)).mean(axis, keepdims=keepdims)


def _where(*arrays: Any) -> Traced:
    like = np.where(*map(_like, arrays))
    return _node("Where", arrays, like, like.dtype)


def _concatenate(arrays: Sequence[Any], axis: int = 0) -> Traced:
    like = np.concatenate([*map(_like, arrays)], axis)
    return _node("Concat", arrays, like, like.dtype, axis=axis)


def _stack(arrays: Sequence[Any], axis: int = 0) -> Traced:
    shape = np.expand_dims(_like(arrays[0]), axis).shape
    return _concatenate([array.reshape(shape) for array in arrays], axis)


def _einsum(equation: str, *arrays: Any) -> Traced:
    like = np.einsum(equation, *map(_like, arrays))
    return _node("Einsum", arrays, like, like.dtype, equation=equation)


def _along(x: Traced, axis: int, part: slice) -> Traced:
    return x[(*[slice(None)] * (axis % x.ndim), part)]


def _diff(x: Traced, axis: int = -1, prepend: Any = None) -> Any:
    x = x if prepend is None else _concatenate([prepend, x], axis)
    return _along(x, axis, slice(1, None)) - _along(x, axis, slice(-1))


def _split(x: Traced, sections: Any, axis: int = 0) -> list[Traced]:
    parts = np.array_split(np.arange(x.shape[axis]), sections)
    return [_along(x, axis, slice(part[0], part[-1] + 1)) for part in parts]


def _sort(x: Traced) -> Traced:
    return x.then("TopK", np.array(x.shape[-1:]), largest=0)


def _round(x: Traced, decimals: int = 0) -> Any:
    return (x * 10.0**decimals).then("Round") / 10.0**decimals


def _take(x: Traced, places: np.ndarray, axis: int) -> Traced:
    return x.then("Gather", places, like=x.like.take(places, axis), axis=axis)


def _fourier(x: Traced, n: int | None = None) -> Spectrum:
    """Multiply by sines and cosines, which the runtime looks up in one cycle when it loads."""
    n = n or x.shape[-1]
    times, bins = np.arange(x.shape[-1])[:, None], np.arange(n // 2 + 1)
    phases = x.tape.add("Mul", [times, bins], times * bins).then("Mod", np.int64(n))
    cycle = np.exp(-2j * np.pi * np.arange(n) / n).view(np.float64).reshape(n, 2)
    matrix = x.tape.add("Gather", [cycle, phases], np.ones((*phases.shape, 2)))
    return Spectrum((x @ matrix.reshape(len(times), -1)).reshape(*x.shape[:-1], -1, 2))


def _moved(function: Callable[..., np.ndarray], x: Traced, *given: Any, **options: Any) -> Traced:
    return x.rearranged(lambda places: function(places, *given, **options))


OPERATIONS |= {ufunc: partial(_elementwise, ufunc) for ufunc in ELEMENTWISE}
OPERATIONS |= {function: partial(_reduce, function) for function in REDUCTIONS}
OPERATIONS |= {function: partial(_moved, function) for function in (np.diagonal, np.moveaxis)}
OPERATIONS |= {function: partial(linear, function) for function in (np.add.reduceat, np.fft.irfft)}
OPERATIONS |= {
    np.not_equal: lambda first, second: ~(first == second),
    np.square: lambda x: x * x,
    np.var: _variance,
    np.std: lambda *given, **options: np.sqrt(_variance(*given, **options)),
    np.trace: lambda x, **axes: np.diagonal(x, **axes).sum(-1),
    np.cumsum: lambda x, axis: x.then("CumSum", np.int64(axis)),
    np.round: _round,
    np.where: _where,
    np.concatenate: _concatenate,
    np.hstack: partial(_concatenate, axis=1),
    np.stack: _stack,
    np.array_split: _split,
    np.take: _take,
    np.einsum: _einsum,
    np.diff: _diff,
    np.sort: _sort,
    np.fft.rfft: _fourier,
    np.zeros_like: lambda x: np.zeros_like(x.like),
}
