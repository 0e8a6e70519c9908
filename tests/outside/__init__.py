"""Local HTTP servers that behave as the outside services are described to."""

from tests.outside.providers import KEY, Providers, hours_between, moment
from tests.outside.serving import in_turn, server

__all__ = ["KEY", "Providers", "hours_between", "in_turn", "moment", "server"]
