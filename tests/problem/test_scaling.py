import numpy as np
import pytest

import dhmpc_core as dh
from dhmpc_core.models import Zones
from dhmpc_core.problem import span_of
from dhmpc_core.problem.scaling import scaled


@pytest.mark.parametrize("minutes", [5, 15])
@pytest.mark.parametrize("zones", [5, 20])
def test_the_faint_links_between_far_rooms_do_not_set_the_units(zones, minutes):
    series = dh.Series({"price": np.full(8, 0.2), "outside": np.full(8, 3.0)}, minutes)
    problem = Zones(zones).problem(series)
    assert abs(problem.A[problem.A != 0]).min() < 1e-10
    units = scaled(span_of(problem).stages).outline.scale.columns
    assert units.max() / units.min() < 1e3  # degrees and kilowatts are of like size
