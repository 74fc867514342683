"""A forecast for a controller that must move before it sees the present stage."""

from .._types import Floats
from ..errors import InputError
from ..problem import Series
from ..problem.series import with_values
from .base import Forecast
from .known import WithKnown


class HiddenPresent(Forecast):
    """A forecast that hides the current measurement, by using the prediction made a stage earlier.

    Series that the wrapped `forecast` lists as `known` ahead still get their true values, as far as
    those are known at the current stage.
    """

    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        return self._from_now(
            self._forecast.predict(series, _before(now), horizon + 1), series, now
        )

    def members(
        self, series: Series, now: int, horizon: int, count: int | None = None
    ) -> tuple[list[Series], Floats]:
        paths, weights = self._forecast.members(series, _before(now), horizon + 1, count)
        return [self._from_now(path, series, now) for path in paths], weights

    def _from_now(self, path: Series, series: Series, now: int) -> Series:
        path, forecast = path.window(1, len(path) - 1), self._forecast
        if not (isinstance(forecast, WithKnown) and forecast.known):
            return path
        values, known = dict(path.values), forecast.known_stages(series, now, len(path))
        for name in forecast.known:
            values[name] = values[name].copy()
            values[name][: known[name]] = series[name][now : now + known[name]]
        return with_values(path, values)


def _before(now: int) -> int:
    if now < 1:
        raise InputError(
            "With hide_present, the first move needs an earlier stage to forecast from: give "
            "start=1 or more."
        )
    return now - 1
