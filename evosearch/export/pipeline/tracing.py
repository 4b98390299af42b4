"""An array that records what NumPy does to it, as the nodes of an ONNX graph."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partialmethod
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from onnx import NodeProto, TensorProto, helper, numpy_helper

from evosearch.digest import digest

# The recording form of each of NumPy's functions, which `operations` fills in.
OPERATIONS: dict[Any, Callable[..., Any]] = {}


class Untraceable(TypeError):
    """A step that has no form in ONNX."""


class Tape:
    """The nodes and constants so far. What was computed before is not recorded again."""

    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []
        self._names: dict[str, str] = {}

    def name(self, array: Any) -> str:
        """Give the name of a traced array, or of a constant."""
        if isinstance(array, Traced):
            return array.name
        array = np.asarray(array)
        if (key := digest(array.ravel(), array.shape, str(array.dtype))) not in self._names:
            self._names[key] = f"c{len(self._names)}"
            self.constants.append(numpy_helper.from_array(array, self._names[key]))
        return self._names[key]

    def add(self, operator: str, inputs: Sequence[Any], like: Any, **attributes: Any) -> "Traced":
        """Record a node whose first output has the shape and type of the array `like`."""
        names = [self.name(array) for array in inputs]
        if (key := repr((operator, names, attributes))) not in self._names:
            name = self._names[key] = f"v{len(self._names)}"
            outputs = [name, f"{name}_places"] if operator == "TopK" else [name]
            self.nodes.append(helper.make_node(operator, names, outputs, **attributes))
        return Traced(self, self._names[key], np.asarray(like))


@dataclass(eq=False)
class Traced(NDArrayOperatorsMixin):
    """Stands for an array of one fixed shape. `like` has that shape and type, and any values."""

    tape: Tape
    name: str
    like: np.ndarray

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        (out,), where = options.pop("out", (None,)), options.pop("where", True)
        result = self.__array_function__(function, (), inputs, options)
        if where is not True:
            result = np.where(where, result, out)
        if isinstance(out, Traced):
            out.name = result.astype(out.dtype).name
            return out
        return result

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        if function not in OPERATIONS:
            raise Untraceable(f"it calls numpy.{function.__name__}")
        return OPERATIONS[function](*inputs, **options)

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        raise Untraceable("it leaves NumPy's own functions")

    def __bool__(self) -> bool:
        raise Untraceable("it takes different ways for different values")

    def __len__(self) -> int:
        return len(self.like)

    def __iter__(self) -> Iterator["Traced"]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, index: Any) -> "Traced":
        parts = [*np.index_exp[index]]
        if not all(p is None or p is ... or isinstance(p, slice | int | np.integer) for p in parts):
            return self.rearranged(lambda places: places[index])
        parts, cuts = [part for part in parts if part is not None], []
        rest = parts.index(...) if ... in parts else len(parts)
        parts[rest : rest + 1] = [slice(None)] * (self.ndim - len(parts) + (... in parts))
        for axis, (part, size) in enumerate(zip(parts, self.shape, strict=True)):
            own = range(size)[part if isinstance(part, slice) else slice(part, part + 1 or None)]
            cuts.append((own.start, own.stop if own.stop >= 0 else -size - 1, axis, own.step))
        like = self.like[tuple(slice(start, stop, step) for start, stop, _, step in cuts)]
        return self.then("Slice", *np.transpose(cuts), like=like).reshape(self.like[index].shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.like.shape

    @property
    def ndim(self) -> int:
        return self.like.ndim

    @property
    def size(self) -> int:
        return self.like.size

    @property
    def dtype(self) -> np.dtype:
        return self.like.dtype

    @property
    def T(self) -> "Traced":
        return self.transpose(*reversed(range(self.ndim)))

    @property
    def mT(self) -> "Traced":
        return self.swapaxes(-1, -2)

    def then(self, operator: str, *inputs: Any, like: Any = None, **attributes: Any) -> "Traced":
        """Record a node that takes this array first, and by default gives one like it."""
        like = self.like if like is None else like
        return self.tape.add(operator, [self, *inputs], like, **attributes)

    def astype(self, dtype: Any, order: str = "K") -> "Traced":
        if self.dtype == dtype:
            return Traced(self.tape, self.name, self.like)
        kind = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
        return self.then("Cast", like=np.ones(self.shape, dtype), to=kind)

    def reshape(self, *shape: Any) -> "Traced":
        like = self.like.reshape(*shape)
        if like.shape == self.shape:
            return self
        return self.then("Reshape", np.array(like.shape, np.int64), like=like)

    def transpose(self, *axes: int) -> "Traced":
        like, names = self.like.transpose(axes), "abcdefgh"[: self.ndim]
        if self.dtype != np.float64:
            return self.then("Transpose", like=like, perm=list(axes))
        # Older runtimes fuse a Transpose with a product, into a kernel that they lack for doubles.
        return self.then(
            "Einsum", like=like, equation=f"{names}->{''.join(names[i] for i in axes)}"
        )

    def swapaxes(self, first: int, second: int) -> "Traced":
        axes = list(range(self.ndim))
        axes[first], axes[second] = axes[second], axes[first]
        return self.transpose(*axes)

    def rearranged(self, move: Callable[[np.ndarray], np.ndarray]) -> "Traced":
        """Record any function that only picks and moves values, by trying it on their places."""
        places = move(np.arange(math.prod(self.shape), dtype=np.int32).reshape(self.shape))
        return self.reshape(-1).then("Gather", places, like=np.ones(places.shape, self.dtype))

    def _as_function(self, function: Callable[..., Any], *inputs: Any, **options: Any) -> Any:
        return function(self, *inputs, **options)

    sum = partialmethod(_as_function, np.sum)
    mean = partialmethod(_as_function, np.mean)
    var = partialmethod(_as_function, np.var)
    std = partialmethod(_as_function, np.std)
    max = partialmethod(_as_function, np.max)
    min = partialmethod(_as_function, np.min)
    cumsum = partialmethod(_as_function, np.cumsum)
    round = partialmethod(_as_function, np.round)
    take = partialmethod(_as_function, np.take)
