"""An evaluation at samplers as a table, CSV and one self-contained HTML page."""

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from streetair.core.pollutants import Pollutant
from streetair.core.spreadsheet import csv_bytes
from streetair.reports.tables import NUMBERS, Table, cell
from streetair.science.evaluation.samplers import SamplerEvaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEARNED_IN = (
    "The built-in prior was learned in Antwerp, Barcelona, Berlin, Dublin, Ghent, Leuven, Mechelen and Oakland, "
    "so scores there flatter it."
)
_MOST_KINDS = 12


def kind_table(result: SamplerEvaluation) -> Table:
    """A row for all sites, and one for each kind of site if there are a few."""
    kinds, rows = np.unique(result.samples.kind).tolist(), []
    groups = (
        {kind or "no kind": result.samples.kind[result.site] == kind for kind in kinds}
        if 1 < len(kinds) <= _MOST_KINDS
        else {}
    )
    for name, chosen in (("all", np.ones(len(result.site), dtype=bool)), *groups.items()):
        if chosen.any():
            s = result.score_of(chosen)
            numbers = map(cell, (s.rmse, s.average_rmse, s.ratio, s.bias))
            rows.append([name, f"{len(np.unique(result.site[chosen])):,}", *numbers, cell(s.coverage, ".1%")])
    return ["kind", "sites", "RMSE", "average's RMSE", "ratio", "bias", "in 90% interval"], rows


def predictions_csv(result: SamplerEvaluation) -> bytes:
    sites = result.samples.take(result.site)
    numbers = np.vstack([sites.value, result.numbers]).round(2).tolist()
    rows = zip(result.draw.tolist(), sites.site.tolist(), *numbers, strict=True)
    return csv_bytes(chain([("draw", "site", *NUMBERS)], rows))


def render_report(
    result: SamplerEvaluation, city: str, pollutant: Pollutant, caveats: Sequence[str], credits: Sequence[str]
) -> str:
    from streetair.reports.html import inline, render

    about = {
        "city": city,
        "pollutant": pollutant,
        "caveats": caveats,
        "credits": credits,
        "days": result.days,
    }
    return render(
        "samplers.html",
        **about,
        score=result.score,
        kinds=kind_table(result),
        scatter=inline(_errors(result)),
    )


def _errors(result: SamplerEvaluation) -> "Figure":
    from matplotlib.figure import Figure

    scored, which = np.unique(result.site, return_inverse=True)
    sites, predicted = result.samples.take(scored), np.bincount(which, result.numbers[0]) / np.bincount(which)
    figure, size = Figure((10.4, 4.8), dpi=140, layout="constrained"), np.clip(6000 / len(sites), 2, 30)
    scatter, plan = figure.subplots(1, 2)
    top = 1.05 * max(sites.value.max(), predicted.max(), 1)
    scatter.plot((0, top), (0, top), color="#999", lw=1)
    scatter.scatter(sites.value, predicted, size, "#0072b2", alpha=0.6, linewidths=0)
    scatter.set(
        xlabel="Measured, µg/m³", ylabel="Predicted, µg/m³", xlim=(0, top), ylim=(0, top), aspect="equal"
    )
    scatter.spines[["top", "right"]].set_visible(False)
    error = predicted - sites.value
    reach = max(np.quantile(np.abs(error), 0.95), 0.1)
    dots = plan.scatter(
        *sites.lonlat.T, 2 * size, error, cmap="RdBu_r", vmin=-reach, vmax=reach, linewidths=0
    )
    plan.set(xticks=[], yticks=[], facecolor="#d9d9d9")
    plan.set_aspect(1 / np.cos(np.radians(sites.lonlat[:, 1].mean())), adjustable="datalim")
    figure.colorbar(dots, label="Predicted less measured, µg/m³", extend="both")
    return figure
