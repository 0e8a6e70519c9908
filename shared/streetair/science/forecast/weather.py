"""What the forecast takes from the weather, and the errors that a real weather forecast has."""

import numpy as np

from streetair.core.arrays import Array
from streetair.science.forecast.series import earlier, or_else, trailing_mean

MEMORY_H = 48  # how far back the predictors of an hour reach
_USUAL_CALM, _USUAL_SWING = -1.3, 2.0  # so that a product with either is small in ordinary weather
TEMPERATURE_ERROR, WIND_ERROR = 1.5, 1.2  # °C and m/s
ERROR_CORRELATION = 0.8  # from one hour to the next


def predictors(weather: Array, local_hour: Array) -> Array:
    """(T, P) from (T, 3) consecutive hours; NaN where the weather is missing."""
    temperature, speed, direction = weather.T
    calm, towards = -np.log(1 + speed), np.radians(direction)
    wind = np.tanh(speed / 3) * np.array([np.sin(towards), np.cos(towards)])
    # Whether it blows along a street, or across it.
    axis = np.tanh(speed / 3) * np.array([np.sin(2 * towards), np.cos(2 * towards)])
    day_mean = trailing_mean(temperature, 24)
    warmth = temperature - day_mean
    swing = trailing_mean(np.abs(warmth), 24)  # wide under a clear sky, when nights are stable
    lately = trailing_mean(calm, 4)
    clock = np.sin(local_hour * np.pi / 12), np.cos(local_hour * np.pi / 12)
    columns = [
        calm,
        lately,
        trailing_mean(calm, 12),
        trailing_mean(calm, 36),
        np.exp(2 * lately),
        day_mean,
        warmth,
        swing,
        day_mean - or_else(earlier(day_mean, 24), day_mean),
        *wind,
        *axis,
        *trailing_mean(wind.T, 18).T,
    ]
    still, clear = lately - _USUAL_CALM, swing - _USUAL_SWING
    products = [state * part for state in (still, clear) for part in clock]
    return np.column_stack([*columns, *products, still * clear])


def with_errors(weather: Array, hours: Array) -> Array:
    """(T, 3) consecutive hours of observed weather, as a forecast might have given them.

    An hour's error depends on its date alone, so it is the same in every run that has that hour.
    """
    numbers = hours.astype(int)
    first_day = numbers[0] // 24 - 1
    days = range(first_day, numbers[-1] // 24 + 1)
    white = np.concatenate([np.random.default_rng(abs(day)).normal(size=(24, 3)) for day in days])
    memory = ERROR_CORRELATION ** np.arange(24)
    correlated = np.array([np.convolve(each, memory / np.linalg.norm(memory)) for each in white.T])
    warm, along, across = correlated[:, numbers - 24 * first_day]
    temperature, speed, direction = weather.T
    turn = np.degrees(np.arctan2(WIND_ERROR * across, speed))
    return np.column_stack(
        [
            temperature + TEMPERATURE_ERROR * warm,
            np.maximum(speed + WIND_ERROR * along, 0),
            (direction + turn) % 360,
        ]
    )


def from_observed(weather: Array, hours: Array, basis: str) -> Array:
    """What stands in for a weather forecast where only observations exist."""
    return with_errors(weather, hours) if basis == "noisy" else weather
