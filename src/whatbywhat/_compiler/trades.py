"""`world.trade` moves the goods, and leaves a note for _core/rules/rules.pxi."""

from typing import Any

from numba import types

from .._core import engine
from .builtins import Call, refusal
from .indexing import position_of_product
from .interface import HOLDINGS, TRADE_NOTE_SIZE, Field
from .methods import Real, method
from .numba_types import Owner
from .values import ADDRESS, REAL, WHOLE, Value, select

AGENT_FIELD = Field(".agent", "i")
FIELDS = (
    Field(".trades", "i"),
    Field(".first_trade", shape=(1,)),
    Field(".later_trades", shape=(1,)),
)


def start(world: Owner, frame: Value, first: Value, later: Value, lane: Value) -> None:
    """Later trades have rows of their own, so that LLVM can tell whether there may be any."""
    world.slot(frame, ".trades")[0] = 0
    for field, rows, count in zip(FIELDS[1:], (first, later), (1, engine.MOST_TRADES), strict=True):
        own = rows.pointing_to(WHOLE).at(lane * (count * TRADE_NOTE_SIZE))
        world.slot(frame, field.name, ADDRESS)[0] = own.viewed_as(ADDRESS)


@method(types.none)
def trade(
    call: Call,
    buyer: Value,
    seller: Value,
    product: Value,
    amount: Real,
    payment_product: Value,
    payment: Real,
) -> None:
    world, agent = call.types[:2]
    if world.interface.role != "pair":
        raise refusal("world.trade is for a PairRule")
    if not (isinstance(agent, Owner) and agent.title == "agent" and call.types[2] == agent):
        raise refusal("the buyer and the seller of world.trade must be the rule's two agents")
    if agent.field(HOLDINGS).is_array:
        raise refusal(f"world.trade needs the holdings, but an attribute is named {HOLDINGS!r}")
    world.usage.used["agent"].add(HOLDINGS)
    world.usage.trades = True
    bought, paid = position_of_product(call, 3), position_of_product(call, 5)
    who, whom = (agent.slot(one, AGENT_FIELD.name)[0] for one in (buyer, seller))
    has, offers = (
        agent.slot(one, HOLDINGS, ADDRESS)[0].pointing_to(REAL) for one in (buyer, seller)
    )
    count, frame = world.slot(call.argument(0), ".trades"), call.argument(0)
    moves: Any = (amount > 0.0) | (payment > 0.0)
    for is_wrong, what in (
        (who.equals(whom), "the buyer and the seller are the same agent"),
        (bought.equals(paid), "the product and the payment are the same product"),
        (~((amount >= 0.0) & (payment >= 0.0)), "an amount is negative or NaN"),
        (amount > offers[bought], "the amount is more than the seller holds"),
        (payment > has[paid], "the payment is more than the buyer holds"),
        (
            moves & (count[0] >= engine.MOST_TRADES),
            f"a pair has over {engine.MOST_TRADES} in a step",
        ),
    ):
        call.raise_if(is_wrong, ValueError, f"in a trade, {what}")
    has[bought], has[paid] = has[bought] + amount, has[paid] - payment
    offers[bought], offers[paid] = offers[bought] - amount, offers[paid] + payment
    first, later = (
        world.slot(frame, one.name, ADDRESS)[0].pointing_to(WHOLE) for one in FIELDS[1:]
    )
    with call.builder.if_then(moves.llvm):
        note = select(count[0].equals(0), first, later.at(count[0] * TRADE_NOTE_SIZE))
        for k, number in enumerate((who, bought, paid, amount.bits, payment.bits)):
            note[k] = number
        count[0] += 1
