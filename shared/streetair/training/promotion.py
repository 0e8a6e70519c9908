"""Whether a new bundle replaces the current one.

Both are scored on the same recent hours by leave-one-station-out, each refitted to its own training range less
those hours. Their stored fits would not do: whichever had seen the recent hours would win.
"""

from typing import NamedTuple

import numpy as np

from streetair.history import History
from streetair.training.bundle import Bundle
from streetair.training.fitting import OnFold, held_out_accuracy


class Verdict(NamedTuple):
    promote: bool
    reason: str


def judge(
    candidate: Bundle, recent: History, current: Bundle, its_history: History, on_fold: OnFold = lambda: None
) -> Verdict:
    """``recent`` holds the hours on which the candidate's accuracy was measured."""
    if current.city.graph.id != candidate.city.graph.id:
        return Verdict(True, "the current bundle is for other streets")
    if current.accuracy is None:
        return Verdict(True, "the current bundle could not be scored")
    if candidate.accuracy is None:
        return Verdict(False, "too few stations report to score it")
    before = int(np.searchsorted(its_history.conditions.hours, recent.conditions.hours[0]))
    theirs = held_out_accuracy(type(current.model), its_history.take(slice(before)), recent, on_fold)
    if theirs is None:
        return Verdict(False, "the current bundle has no history before the recent hours to be scored by")
    ours = candidate.accuracy.rmse
    return Verdict(
        ours <= theirs.rmse, f"held-out RMSE {ours:.2f} µg/m³, against {theirs.rmse:.2f} for the current one"
    )
