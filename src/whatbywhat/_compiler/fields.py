"""The fields that a function sees, from the layout of an economy's tables."""

import functools
from typing import NamedTuple

from .._bridge.column_types import ColumnLayout, Layout
from .._support.products import Product
from .._support.tables import NUMERIC
from .interface import (
    ANY_LENGTH,
    HOLDINGS,
    IN_TURN,
    INDEX,
    PRICES,
    Field,
    Interface,
    KindFields,
    Role,
)


class Signature(NamedTuple):
    """How an operation calls its function."""

    role: Role
    kind: str  # of the agents that it is called for
    parameters: tuple[tuple[str, str, int], ...]  # each name, NumPy's letter and number of axes
    returns: tuple[int, ...] | None
    has_network: bool


@functools.lru_cache(maxsize=256)  # the runs of a sweep mostly have one layout
def interface_of(
    layout: Layout, kind_names: tuple[str, ...], products: tuple[Product, ...], call: Signature
) -> Interface:
    """A later field hides an earlier one of its name."""
    changes, is_in_turn = call.returns is None, call.role in IN_TURN
    world = [Field("step", "i"), Field("agents", "i"), Field("closing_price")]
    world += [Field("mean", "f", (len(products),))] * bool(products)
    for name, letter, axes in call.parameters:
        world.append(Field(name, letter, (ANY_LENGTH,) * axes, is_array=True))
    for column in layout.world:
        field = _field(column, is_in_turn and changes)
        world.append(field._replace(is_in_place=call.role == "turn" and bool(field.shape)))
    kinds = tuple(
        _fields_of_kind(name, columns, 0 if number else len(products), changes, is_in_turn)
        for number, (name, columns) in enumerate(zip(kind_names, layout.kinds, strict=True))
    )
    own = kinds[kind_names.index(call.kind)]
    return Interface(
        role=call.role,
        products=products,
        agent=own.fields,
        world=_last_by_name(world),
        returns=call.returns,
        other_attributes=own.other_attributes,
        kinds=kinds,
        own_kind=own.name,
        has_network=call.has_network,
    )


def _fields_of_kind(
    name: str, columns: tuple[ColumnLayout, ...], products: int, changes: bool, is_in_place: bool
) -> KindFields:
    fields = [Field(goods, "f", (products,), changes) for goods in (HOLDINGS, PRICES) if products]
    fields.append(Field(INDEX, "i"))
    fields += [_field(column, changes) for column in columns if column[1] in NUMERIC]
    fields = [field._replace(is_in_place=is_in_place) for field in fields]
    others = tuple(attribute for attribute, letter, *_ in columns if letter not in NUMERIC)
    return KindFields(name, _last_by_name(fields), others)


def _field(column: ColumnLayout, is_writeable: bool) -> Field:
    name, letter, shape, labels = column
    return Field(name, letter, shape, is_writeable, True, labels)


def _last_by_name(fields: list[Field]) -> tuple[Field, ...]:
    return tuple({field.name: field for field in fields}.values())
