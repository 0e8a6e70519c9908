"""Which bundle a run starts with, when an earlier run has left one in the same Kafka or Redis."""

from streetair.core.hours import DayRange
from streetair.core.pollutants import DEFAULT_POLLUTANT, Pollutant
from streetair.runtime.model_store import ModelStore
from streetair.science.models import model_named


def choose_first_bundle(
    models: ModelStore,
    asked_days: DayRange | None,
    asked_model: str | None,
    train: DayRange | None,
    is_live: bool,
    pollutant: Pollutant = DEFAULT_POLLUTANT,
) -> str:
    """Retire the earlier bundle if this run asks for another, and say what will serve.

    A live city retrains every day, so days that an earlier run has named do not ask for a new bundle: they are
    only the same command line.
    """
    models.cancel_retirement()
    served, asked_before = models.served(), models.swap_asked_days(asked_days)
    kept = next(
        (n for n in models.notices() if n.version == models.current()), served[-1] if served else None
    )
    if kept is None:
        if train:
            return f"Training on {train}"
        return "With no --train, maps are the stations' average until there is history to train on."
    verb = "serves" if kept.geometry == models.geometry else "is fitted again to the changed streets"
    described = f"An earlier run's bundle {verb} ({kept.model}, {kept.trained_on})"
    if models.is_pinned() if models.current() else kept.pinned:
        return f"{described}, since it is pinned; streetair models --unpin frees it."
    known_days = {notice.trained_on for notice in (*served * is_live, kept)}
    known_days |= {asked_before} if asked_before and is_live else set()
    other_days = asked_days is not None and str(asked_days) not in known_days
    other_model = asked_model is not None and model_named(asked_model, pollutant=pollutant).name != kept.model
    if not (other_days or other_model):
        return f"{described}; streetair train makes another."
    models.retire()
    days = train or "the latest days"
    return f"Training on {days}, in place of an earlier run's bundle. Hours that have a map keep it."
