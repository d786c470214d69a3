"""Passing a named tuple to kernels as one pointer.

Numba passes a tuple by value, some ten words an array. With forty arrays that costs more than pricing a move,
and makes compiling three times as slow. A structref would do, but it needs reference counting.
"""

from typing import Any, TypeVar

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

Fields = TypeVar("Fields")


def by_reference(fields: Fields) -> Fields:
    """Return a reference that reads like the tuple. In a kernel, it is valid until that kernel returns."""
    return fields


class _Reference(types.Type):
    """Numba's type for a reference to a named tuple of the type `target`."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference to {target}")


@extending.register_model(_Reference)
class _Model(extending.models.PrimitiveModel):
    """In machine code, a reference is a pointer."""

    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):
    """A field has the same type through a reference as in the tuple."""

    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.target[reference.target.fields.index(name)]


@extending.lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    """Generate the code that reads one field through the pointer."""
    position = reference.target.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, position))
    if context.enable_nrt:
        context.nrt.incref(builder, reference.target[position], value)
    return value


@extending.type_callable(by_reference)
def _type_call(context: Any) -> Any:
    """Tell numba the type that `by_reference` returns."""
    return lambda fields: _Reference(fields)


@extending.lower_builtin(by_reference, types.BaseNamedTuple)
def _make(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Generate the code of `by_reference`, which copies the tuple to the stack and returns its address."""
    return cgutils.alloca_once_value(builder, arguments[0])
