"""Fusion: a physical prior for every point, corrected by the hour's stations, with its uncertainty.

    √NO2(x, t) = level(t) + g(t) [β₁ street(x, t) + p(x)] + h(t) β₂ city(x, t) + e(x, t)

``exposure`` builds street and city from traffic, buildings and wind. ``lasting`` fits β and p to the stations'
means. ``gains`` fits g and h. ``passing`` is e, and ``model`` puts them together.
"""

from streetair.science.models.fusion.model import Fusion

__all__ = ["Fusion"]
