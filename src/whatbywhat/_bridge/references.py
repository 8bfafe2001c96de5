"""Attributes that hold the positions of agents."""

from .context import BuildContext
from .declarations import Reference
from .kinds import Kind


def declare_reference(context: BuildContext, attribute: str, target: Kind) -> None:
    """Note that an attribute of the kind at hand refers to these agents, so that a branch keeps it
    true. Refuse one that resampling has left pointing at strangers."""
    column = context.kind.attributes[attribute]

    def require_nobody() -> None:
        if (column.values >= 0).any():
            raise ValueError(
                f"{attribute} holds positions from before the agents were resampled, so it now "
                "points at strangers; give the resampled agents new ones"
            )

    if target is context.kind and column.was_resampled:
        context.check_values(require_nobody)
    context.declare(Reference(context.kind.name, attribute, target.name))
