"""Models that differ from a given one in a single respect."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import models as m
from ...models.errors import brief
from ...models.expression import Expression

# How each argument, by position or by keyword, changes with the unit of time.
_POWERS: dict[type, tuple[int, ...]] = {
    m.Deterministic: (1,),
    m.Uniform: (1, 1),
    m.Empirical: (1,),
    m.Hypoexponential: (-1,),
    m.Hyperexponential: (0, -1),
    m.Coxian: (-1, 0),
    m.PhaseType: (0, -1),
    m.Poisson: (-1,),
    m.MAP: (-1, -1),
    m.MMPP: (-1, -1),
    m.BMAP: (-1,),
    m.MarkedChain: (0, -1, 0),
    **dict.fromkeys((m.Gamma, m.Erlang, m.Mixture, m.Renewal), (0, 0)),
    **dict.fromkeys((m.Exponential, m.Lognormal, m.Weibull, m.Pareto, m.Lomax, m.Queue), (0, 0)),
}
_KEYWORDS = {"rate": -1, "mean": 1, "scale": 1, "minimum": 1}


def rescaled(subject: Any, factor: float, tidy: Callable[[Any], Any] = lambda x: x) -> Any:
    """A law, arrivals or a queue whose times are all `factor` times as long."""
    if type(subject) not in _POWERS:
        raise m.Unsupported(f"{brief(subject)} has no parameter that sets its unit of time.")

    def changed(value: Any, power: int) -> Any:
        if isinstance(value, Expression):
            return rescaled(value, factor, tidy)
        if isinstance(value, list | tuple):
            return [changed(each, power) for each in value]
        return tidy(value * factor if power > 0 else value / factor) if power else value

    args, keywords = subject._call
    keywords = {key: changed(value, _KEYWORDS.get(key, 0)) for key, value in keywords.items()}
    if "mu" in keywords:
        keywords["mu"] = tidy(keywords["mu"] + math.log(factor))
    return type(subject)(*map(changed, args, _POWERS[type(subject)]), **keywords)


def altered(queue: m.Queue, **changes: Any) -> m.Queue:
    parts = {name: getattr(queue, name) for name in ("arrivals", "service", "servers", "capacity")}
    return m.Queue(**parts | changes)


def relabelled(model: Any, order: list[int]) -> Any:
    """The same Markovian queue or chain, with its phases in another order."""
    if isinstance(model, m.Queue):
        return altered(model, arrivals=m.BMAP(list(_permuted(model.arrivals.matrices, order))))
    up, leave = (blocks.lumped(blocks.stop) for blocks in (model.up, model.leave))
    rises = _permuted(np.concatenate([model.down[None], up]), order)
    return m.MG1TypeChain(list(rises), [model.stay, *leave[:, :, order]], model.enter[order])


def _permuted(blocks: Any, order: list[int]) -> Any:
    return blocks[:, order][:, :, order]
