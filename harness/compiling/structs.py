"""Classes whose methods can be compiled: numba's own can't be cached, and count references at every step.

    class Walker(Struct):
        at: int
        steps: Table[float]

        def walk(self) -> float:
            self.at += 1
            return self.steps[self.at]

Python makes a struct and fills its fields, and a `compiled` function that is given it can call its methods. Compiled
code sees a C struct. A field that holds another struct or a table is a bare pointer, and Python keeps the memory alive.
"""

import operator
from collections.abc import Callable
from functools import cache, cached_property, partial
from inspect import Signature, isfunction, signature
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AttributeTemplate

_Item = TypeVar("_Item")

Index = Annotated[int, "in 32 bits"]
NONE = -1  # for an index

_SCALARS: dict[Any, Any] = {int: np.int64, Index: np.int32, float: np.float64}
_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_METHODS: dict[str, Signature] = {}
_FIELDS: set[str] = set()


class Table(Generic[_Item]):
    """A field of numbers, or of `new_table`'s rows. Python sets it to a numpy array, and gets that back."""

    if TYPE_CHECKING:

        def __get__(self, struct: object, kind: object) -> "Table[_Item]": ...
        def __set__(self, struct: object, array: Any) -> None: ...
        def __len__(self) -> int: ...
        def __getitem__(self, index: int) -> _Item: ...
        def __setitem__(self, index: int, value: _Item) -> None: ...


class Struct:
    """Fields are `int`, `Index`, `float`, a `Table`, or another struct. All start at zero."""

    address: int

    def __init_subclass__(cls) -> None:
        """numba knows a method by its name alone, so among all structs a name may mean only one thing."""
        _FIELDS.update(cls.__annotations__)
        for name, method in vars(cls).items():
            if isfunction(method) and not name.startswith("__"):
                if name not in _METHODS:
                    _METHODS[name] = signature(method)
                    _compile_method(name)
                if len(_METHODS[name].parameters) != len(signature(method).parameters):
                    raise TypeError(f"another struct has a method {name}, with other parameters")
        if both := _FIELDS & _METHODS.keys():
            raise TypeError(f"{min(both)} is a field of one struct, and a method of another")

    def __init__(self, **values: Any) -> None:
        memory = new_table(type(self), 1)
        vars(self).update(_memory=memory, address=memory.ctypes.data)
        for name, value in values.items():
            setattr(self, name, value)

    def __int__(self) -> int:
        return self.address

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in _fields(type(self)):
                raise AttributeError(name)
            return self._memory[name].item()

        def __setattr__(self, name: str, value: Any) -> None:
            kind = _fields(type(self))[name]
            if kind in _SCALARS:
                self._memory[name] = value
            elif get_origin(kind) is Table:
                table = vars(self)[name] = np.ascontiguousarray(value, _layout(get_args(kind)[0]))
                self._memory[name] = table.ctypes.data, len(table)
            else:
                vars(self)[name], self._memory[name] = value, value.address

    @cached_property
    def _numba_type_(self) -> "_StructType":
        """A field may hold a subclass of what it declares, and then code is compiled for that."""
        parts = ((name, part) for name, part in sorted(vars(self).items()) if isinstance(part, Struct))
        return _StructType(type(self), tuple((name, part._numba_type_) for name, part in parts))


def new_table(kind: Any, length: int, **values: Any) -> Any:
    """Rows of a struct that holds only numbers, all with these values."""
    table = np.zeros(length, _layout(kind))
    for name, value in values.items():
        table[name] = value
    return table


def lengthened(table: Any, length: int) -> Any:
    longer = np.zeros(length, table.dtype)
    longer[: len(table)] = table
    return longer


def bound(kernel: Any, struct: Struct, *examples: Any) -> Callable[..., Any]:
    """A kernel's code for this struct, which must be kept alive, and further arguments like these.

    It doesn't look at their types, which saves a microsecond a call.
    """
    return partial(kernel.compile(tuple(map(numba.typeof, (struct, *examples)))), struct.address)


@cache
def _fields(kind: type) -> dict[str, Any]:
    return {name: hint for name, hint in get_type_hints(kind, include_extras=True).items() if name != "address"}


@cache
def _layout(kind: Any) -> np.dtype:
    if kind in _SCALARS:
        return np.dtype(_SCALARS[kind])
    fields = _fields(kind).items()
    return np.dtype(
        [(name, _SCALARS.get(hint, np.intp), (2,) * (get_origin(hint) is Table)) for name, hint in fields], align=True
    )


class _StructType(types.Type):
    def __init__(self, kind: type, parts: tuple[tuple[str, Any], ...] = ()) -> None:
        self.kind, self.parts = kind, parts
        super().__init__(f"{kind.__module__}.{kind.__name__}{[part.name for _, part in parts] or ''}")

    def type_of(self, field: str) -> Any:
        hint = _fields(self.kind)[field]
        return _TableType(get_args(hint)[0]) if get_origin(hint) is Table else dict(self.parts).get(field, _type(hint))


class _TableType(types.Type):
    """Its value points to the table's address and length."""

    def __init__(self, item: Any) -> None:
        self.item, self.item_type = item, _type(item)
        super().__init__(f"Table[{self.item_type}, {_layout(item).itemsize}]")


def _type(hint: Any) -> Any:
    return _StructType(hint) if hint not in _SCALARS else types.float64 if hint is float else types.int64


extending.register_model(_StructType)(extending.models.OpaqueModel)
extending.register_model(_TableType)(extending.models.OpaqueModel)


def _compile_method(name: str) -> None:
    def method(struct: _StructType, *args: Any) -> Any:
        return getattr(struct.kind, name)

    method.__signature__ = _METHODS[name]  # type: ignore[attr-defined]
    extending.overload_method(
        _StructType, name, strict=False, jit_options={"error_model": "numpy", "forceinline": True}
    )(method)


@extending.unbox(_StructType)
def _unbox(kind: _StructType, struct: Any, call: Any) -> Any:
    """It may be given as its address."""
    address = call.pyapi.number_long(struct)
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.type_of(name) if name in _fields(struct.kind) else None


@extending.lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    hint, place = _fields(struct.kind)[name], _place(builder, struct, pointer, name)
    if hint in _SCALARS:
        return _load(builder, hint, place)
    return place if get_origin(hint) is Table else _load_pointer(builder, place)


@extending.lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, call: Any, args: Any, name: str) -> None:
    struct, given = call.args
    value = context.cast(builder, args[1], given, struct.type_of(name))
    _store(builder, _fields(struct.kind)[name], _place(builder, struct, args[0], name), value)


@extending.type_callable(operator.getitem)
def _type_of_item(context: Any) -> Any:
    return lambda table, index: table.item_type if isinstance(table, _TableType) else None


@extending.type_callable(operator.setitem)
def _type_of_store(context: Any) -> Any:
    return lambda table, index, value: types.none if isinstance(table, _TableType) else None


@extending.type_callable(len)
def _type_of_length(context: Any) -> Any:
    return lambda table: types.int64 if isinstance(table, _TableType) else None


@extending.lower_builtin(len, _TableType)
def _length(context: Any, builder: Any, call: Any, args: Any) -> Any:
    return _load(builder, int, builder.gep(args[0], [_WORD(8)]))


@extending.lower_builtin(operator.getitem, _TableType, types.Integer)
def _get_item(context: Any, builder: Any, call: Any, args: Any) -> Any:
    item, place = call.args[0].item, _row(context, builder, call, args)
    return _load(builder, item, place) if item in _SCALARS else place


@extending.lower_builtin(operator.setitem, _TableType, types.Integer, types.Number)
def _set_item(context: Any, builder: Any, call: Any, args: Any) -> Any:
    table, _, given = call.args
    value = context.cast(builder, args[2], given, table.item_type)
    _store(builder, table.item, _row(context, builder, call, args), value)
    return context.get_dummy_value()


def _place(builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    return builder.gep(pointer, [_WORD(_layout(struct.kind).fields[name][1])])  # type: ignore[index]


def _row(context: Any, builder: Any, call: Any, args: Any) -> Any:
    index = context.cast(builder, args[1], call.args[1], types.int64)
    if numba.config.BOUNDSCHECK:
        with builder.if_then(builder.icmp_unsigned(">=", index, _length(context, builder, call, args))):
            context.call_conv.return_user_exc(builder, IndexError, (f"outside a {call.args[0]}",))
    offset = builder.mul(index, _WORD(_layout(call.args[0].item).itemsize))
    return builder.gep(_load_pointer(builder, args[0]), [offset])


def _typed(builder: Any, scalar: Any, place: Any) -> Any:
    stored = ir.DoubleType() if scalar is float else ir.IntType(8 * _layout(scalar).itemsize)
    return builder.bitcast(place, stored.as_pointer())


def _load(builder: Any, scalar: Any, place: Any) -> Any:
    value = builder.load(_typed(builder, scalar, place))
    return builder.sext(value, _WORD) if scalar == Index else value


def _store(builder: Any, scalar: Any, place: Any, value: Any) -> None:
    builder.store(builder.trunc(value, ir.IntType(32)) if scalar == Index else value, _typed(builder, scalar, place))


def _load_pointer(builder: Any, place: Any) -> Any:
    return builder.load(builder.bitcast(place, _BYTE.as_pointer().as_pointer()))
