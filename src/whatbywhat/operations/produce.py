"""Production."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._core import engine
from .._support import checks
from .._support.products import Product, by_reference, reference
from .._support.spec import Spec
from .base import DEFAULT_CAP, Choice, checked_cap


class Recipe(Spec):
    """A way to make one product from others, for `Produce`.

    Parameters
    ----------
    inputs : mapping
        For each product, how much of it one unit of the output uses up.
    output : str or int
        The product that is made.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.Recipe({"wheat": 2, "iron": 0.5}, "silver")
    Recipe(inputs={'wheat': 2.0, 'iron': 0.5}, output='silver')
    """

    def __init__(self, inputs: Mapping[Any, float], output: Product) -> None:
        inputs = dict(inputs.items()) if hasattr(inputs, "iloc") else inputs  # a Series
        checks.instance("inputs", inputs, Mapping, "a mapping such as {'wheat': 0.95}")
        self.inputs = by_reference("inputs", inputs, checks.POSITIVE)
        self.output = reference("output", output)
        if not self.inputs:
            raise ValueError("inputs is empty; a recipe needs one, or use Growth")
        if self.output in self.inputs:
            raise ValueError(f"output {output!r} is also an input; give the net amounts instead")


class Produce(Choice):
    """Each agent runs the recipe that gains it most, or none.

    This is the paper's proposition 3. The agent's prices stay as they are.

    Parameters
    ----------
    recipes : list of Recipe
        What can be made.
    skills : array_like of bool, optional
        By agent and recipe, who may run what. By default all may run all.
    exact : bool
        Whether an agent makes the amount that is really best, in place of the linear flow.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> produce = ww.Produce([ww.Recipe({0: 1}, output=1)], exact=True)
    >>> economy = ww.Economy(pair, [produce], seed=1)
    >>> economy.step()
    >>> economy.population.inventories.round(2)
    array([[1. , 4. ],
           [2.5, 2.5]])
    """

    _moves_prices = False

    def __init__(
        self,
        recipes: Sequence[Recipe],
        *,
        skills: ArrayLike | None = None,
        exact: bool = False,
        cap: float = DEFAULT_CAP,
    ) -> None:
        self.recipes: tuple[Recipe, ...] = checks.instances("recipes", recipes, Recipe, "recipes")
        self.skills = (
            None if skills is None else checks.booleans("skills", skills, ("agent", "recipe"))
        )
        self.exact = checks.flag("exact", exact)
        self.cap = checked_cap(cap)
        if not self.recipes:
            raise ValueError("recipes is empty; give at least one Recipe")

    def _build_choice(self, context: BuildContext) -> engine.Choice:
        shape = (context.agents, len(self.recipes))
        if self.skills is not None and self.skills.shape != shape:
            raise ValueError(f"skills must be (agents, recipes), {shape}, not {self.skills.shape}")
        if self.skills is not None:
            context.argument("skills", self.skills)
        starts, products, rates, first_recipe = [0], [], [], len(context.titles("recipe"))
        for number, recipe in enumerate(self.recipes):
            terms = [recipe.output, *recipe.inputs]
            positions = context.products.distinct_positions(f"recipes[{number}]", terms)
            products += positions
            rates += [1.0, *recipe.inputs.values()]
            starts.append(len(products))
            output, *inputs = (str(context.products.labels[k]) for k in positions)
            context.title("recipe", f"{' + '.join(inputs)} -> {output}")
        return engine.Produce(
            np.array(starts, dtype=np.intp),
            np.array(products, dtype=np.intp),
            np.array(rates),
            None if self.skills is None else self.skills.view(np.uint8),
            first_recipe,
            self.cap,
            self.exact,
        )
