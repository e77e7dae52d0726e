"""Turn the library's values into bytes and back, for checkpoints and for the services. Nothing is pickled.

The bytes are a mark, the length of a JSON outline, the outline, and the arrays that it points to. Reading is
led by the type that the caller expects, so the bytes can never name a class. A field that the bytes lack
takes its default, which is how a later release reads an earlier one's. Whole numbers are kept in the fewest
bytes that hold them, which makes a scenario about a third of its size in memory.
"""

import dataclasses
import hashlib
import json
import struct
import types
import typing
from datetime import date
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import polars as pl
from pydantic import BaseModel
from scipy import sparse

from dockprice.base.problems import InputError, Problem

FORMAT_VERSION = 1
_MARK = b"DOCKPRICE"
_HEAD = struct.Struct("<HQ")
_WHOLE_NUMBERS = "<i1", "<i2", "<i4", "<i8"

Value = TypeVar("Value")


def pack(value: object) -> bytes:
    """Equal values give equal bytes."""
    arrays: list[np.ndarray] = []
    tree = _outline(value, arrays)
    kinds = [_narrowest(array) for array in arrays]
    layouts = [[array.dtype.str, array.shape, kind.str] for array, kind in zip(arrays, kinds, strict=True)]
    outline, whole = json.dumps([tree, layouts]).encode(), BytesIO()
    whole.write(_MARK + _HEAD.pack(FORMAT_VERSION, len(outline)) + outline)
    for array, kind in zip(arrays, kinds, strict=True):  # One narrow copy is held at a time.
        whole.write(array.astype(kind, copy=False).reshape(-1).view(np.uint8).data)
    return whole.getvalue()


def unpack(data: bytes, kind: type[Value]) -> Value:
    """Raises ValueError for bytes that are damaged or from a later release."""
    at = len(_MARK) + _HEAD.size
    if data[: len(_MARK)] != _MARK or len(data) < at:
        raise ValueError("this is not Dockprice data")
    version, length = _HEAD.unpack_from(data, len(_MARK))
    if version > FORMAT_VERSION:
        raise ValueError(f"format version {version} was written by a later release of Dockprice")
    try:
        tree, layouts = json.loads(data[at : at + length])
        at += length
        arrays = []
        for dtype, shape, kept_as in layouts:
            # Only whole numbers may be widened. Damaged bytes could otherwise ask for an array of any size.
            if dtype != kept_as and not np.dtype(dtype).kind == np.dtype(kept_as).kind == "i":
                raise TypeError(f"an array of {dtype} cannot be kept as {kept_as}")
            kept = np.frombuffer(data, kept_as, int(np.prod(shape)), at)
            arrays.append(kept.reshape(shape).astype(dtype))
            at += kept.nbytes
        return typing.cast(Value, _rebuild(tree, kind, arrays))
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise ValueError(f"this is not a whole {kind}: {error}") from error


def unpack_file(path: Path, kind: type[Value]) -> Value:
    """For a file that a user has named."""
    try:
        return unpack(path.read_bytes(), kind)
    except ValueError as error:
        raise InputError(Problem(f"cannot be read: {error}", str(path), code="damaged-file")) from None


def digest(value: object) -> str:
    """Equal for equal values. No array is copied, so it suits a whole catalogue."""
    arrays: list[np.ndarray] = []
    tree = _outline(value, arrays)
    found = hashlib.sha256(json.dumps([tree, [(array.dtype.str, array.shape) for array in arrays]]).encode())
    for array in arrays:
        found.update(array.reshape(-1).view(np.uint8).data)
    return found.hexdigest()


def size_in_memory(value: object) -> int:
    """The bytes of a value's arrays."""
    arrays: list[np.ndarray] = []
    _outline(value, arrays)
    return sum(array.nbytes for array in arrays)


def _narrowest(array: np.ndarray) -> np.dtype:
    if array.dtype.kind != "i" or not array.size:
        return array.dtype
    low, high = array.min(), array.max()
    fits = (kind for kind in _WHOLE_NUMBERS if np.iinfo(kind).min <= low and high <= np.iinfo(kind).max)
    return np.dtype(next(fits))


def _outline(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(np.ascontiguousarray(value))
        return len(arrays) - 1
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, pl.Series):
        return _outline(_series_parts(value), arrays)
    if isinstance(value, pl.DataFrame):
        return _outline(value.to_dict(), arrays)
    if isinstance(value, sparse.csr_array):
        return _outline([value.data, value.indices, value.indptr, value.shape], arrays)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, date):
        return value.isoformat()
    if names := _field_names(type(value)):
        return {name: _outline(getattr(value, name), arrays) for name in names}
    if isinstance(value, dict):
        return {key: _outline(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_outline(item, arrays) for item in value]
    return value


def _rebuild(tree: Any, kind: Any, arrays: list[np.ndarray]) -> Any:
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if tree is None:
        return None
    if origin in (types.UnionType, typing.Union):
        return _rebuild(tree, next(option for option in arguments if option is not types.NoneType), arrays)
    if hasattr(origin, "__value__"):  # A `type` alias, as NDArray is in later versions of numpy.
        return _rebuild(tree, origin.__value__, arrays)
    if origin is np.ndarray:
        return arrays[tree]
    if origin is pl.Series:
        return _series(tree, arrays)
    if origin is pl.DataFrame:
        return pl.DataFrame({name: _series(parts, arrays) for name, parts in tree.items()})
    if origin is sparse.csr_array:
        return sparse.csr_array(tuple(arrays[index] for index in tree[:3]), shape=tuple(tree[3]))
    if origin is dict:
        return {key: _rebuild(item, arguments[1], arrays) for key, item in tree.items()}
    if origin in (list, tuple):
        kinds = arguments if origin is tuple and Ellipsis not in arguments else arguments[:1] * len(tree)
        return origin(_rebuild(item, of, arrays) for item, of in zip(tree, kinds, strict=True))
    if _field_names(origin):
        return origin(**{name: _rebuild(item, _hints(origin)[name], arrays) for name, item in tree.items()})
    if issubclass(origin, BaseModel):
        return origin.model_validate(tree)
    return date.fromisoformat(tree) if origin is date else origin(tree)


def _field_names(kind: type) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind))
    return getattr(kind, "_fields", ())


@cache
def _hints(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def _series_parts(series: pl.Series) -> dict[str, Any]:
    """Arrow's own files would do, but they hold the unused parts of shared buffers, so their bytes vary."""
    if series.has_nulls():
        return {"known": series.is_not_null().to_numpy(), "values": series.drop_nulls()}
    if series.dtype == pl.String:
        text = np.frombuffer((series.str.join("").item() or "").encode(), np.uint8)
        return {"lengths": series.str.len_bytes().to_numpy(), "text": text}
    if series.dtype == pl.List:
        items = series.filter(series.list.len() > 0).explode()
        return {"lengths": series.list.len().to_numpy(), "items": items}
    return {"array": series.to_numpy()}


def _series(parts: dict[str, Any], arrays: list[np.ndarray]) -> pl.Series:
    if "array" in parts:
        return pl.Series(arrays[parts["array"]])
    if "known" in parts:
        known = arrays[parts["known"]]
        rows = pl.Series(np.maximum(np.cumsum(known) - 1, 0)).set(pl.Series(~known), None)
        return _series(parts["values"], arrays).gather(rows)
    lengths = arrays[parts["lengths"]].astype(np.int64)
    if "text" in parts:
        text = pl.Series([arrays[parts["text"]].tobytes()], dtype=pl.Binary)
        views = pl.lit(text.gather(np.zeros(len(lengths), np.int64)))
        pieces = views.bin.slice(pl.lit(np.cumsum(lengths) - lengths), pl.lit(lengths))
        return pl.select(pieces.cast(pl.String)).to_series()
    items = _series(parts["items"], arrays)
    if not ((lengths >= 0) & (lengths <= len(items))).all() or lengths.sum() != len(items):
        raise IndexError("its lists and their items do not match")
    owners = pl.DataFrame({"row": np.repeat(np.arange(len(lengths)), lengths), "item": items})
    lists = owners.group_by("row", maintain_order=True).agg("item")["item"]
    row_or_empty = np.where(lengths > 0, np.cumsum(lengths > 0), 0)
    return pl.concat([pl.Series("item", [[]], dtype=lists.dtype), lists]).gather(row_or_empty).alias("")
