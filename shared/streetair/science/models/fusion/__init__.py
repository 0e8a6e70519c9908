"""Fusion: a physical prior for every point, corrected by the hour's stations, with its uncertainty.

    √c(x, t) = level(t) + g(t) [β₁ street(x, t) + p(x)] + h(t) β₂ city(x, t) + e(x, t)

c is the concentration. ``exposure`` builds street and city from traffic, buildings and wind. ``mean_field`` fits β
and p to the stations' means. ``gains`` fits g and h. ``hourly_anomaly`` is e, and ``model`` puts them together.
"""

from streetair.science.models.fusion.mean_field import Prior
from streetair.science.models.fusion.model import Fusion

__all__ = ["Fusion", "Prior"]
