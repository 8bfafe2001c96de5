"""`world.trade` moves the goods, and leaves a note for _core/rules/rules.pxi."""

from typing import Any

from llvmlite import ir
from numba import types

from .._core import engine
from .builtins import Call, refusal
from .indexing import position_of_product
from .interface import HOLDINGS, IN_TURN, TRADE_NOTE_SIZE, Field
from .members import Member
from .methods import Real, method
from .numba_types import Owner
from .values import ADDRESS, WHOLE, Value, select

FIELDS = (
    Field(".trades", "i"),
    Field(".first_trade", shape=(1,)),
    Field(".later_trades", shape=(1,)),
)
WALKER = Field(".walker", "i")  # with which the engine counts a trade that is made in turn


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
    is_in_turn = world.interface.role in IN_TURN and world.interface.returns is None
    if not (is_in_turn or world.interface.role == "pair"):
        raise refusal("world.trade is for a PairRule, a TurnRule or a WorldRule")
    is_own = isinstance(agent, Member) if is_in_turn else getattr(agent, "title", "") == "agent"
    if not (is_own and call.types[2] == agent):
        whose = "agents of one kind" if is_in_turn else "the rule's two agents"
        raise refusal(f"the buyer and the seller of world.trade must be {whose}")
    if agent.field(HOLDINGS).is_array:
        raise refusal(f"world.trade needs the holdings, but an attribute is named {HOLDINGS!r}")
    world.usage.trades = True
    world.usage.note_change(HOLDINGS)
    bought, paid = position_of_product(call, 3), position_of_product(call, 5)
    who, whom = agent.position(buyer), agent.position(seller)
    has, offers = (agent.place(one, agent.field(HOLDINGS)) for one in (buyer, seller))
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
    if is_in_turn:
        numbers = world.slot(frame, WALKER.name)[0], who, whom, bought, paid, amount, payment
        kind = ir.FunctionType(ir.VoidType(), [one.llvm.type for one in numbers])
        with call.builder.if_then(moves.llvm):
            counter = call.builder.inttoptr(WHOLE(engine.COUNT_TRADE), kind.as_pointer())
            call.builder.call(counter, [one.llvm for one in numbers])
        return
    first, later = (
        world.slot(frame, one.name, ADDRESS)[0].pointing_to(WHOLE) for one in FIELDS[1:]
    )
    with call.builder.if_then(moves.llvm):
        note = select(count[0].equals(0), first, later.at(count[0] * TRADE_NOTE_SIZE))
        for k, number in enumerate((who, bought, paid, amount.bits, payment.bits)):
            note[k] = number
        count[0] += 1
