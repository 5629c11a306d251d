"""The cut-off rule on the rig's own light readings. It loads scipy, so it runs apart from the engine's loop."""

from collections.abc import Mapping, Sequence
from typing import Any


def advise(paths: Mapping[str, Sequence[tuple[float, float]]], limit: float, level: float) -> dict[str, Any]:
    """Say whether a group may stop, from each LED's pairs of exposure and maintenance.

    The answer has the form in which `rigd import` stores its advice.
    """
    import numpy as np

    from analysis.degradation import cutoff_advice
    from analysis.files import UnitPath

    units = [UnitPath(led, *np.array(points).T) for led, points in paths.items()]
    may_stop, reason = cutoff_advice(units, limit, level=level)
    return {"may_stop": may_stop, "reason": reason, "limit": limit, "in_plan": True}
