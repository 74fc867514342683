"""Who gets to solve a full LP and for how long, and what makes a forecast fresh."""

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.studies.benchmark.contest import Contest
from dhmpc_core.experiments.studies.benchmark.live import noisy, revised
from dhmpc_core.experiments.studies.benchmark.report import _outcomes

import dhmpc_core as dh


def contest(**peers):
    """Each peer is a list of (seconds, outcome), one for each time that it is asked."""

    def entrant(script):
        return lambda *_: dict(zip(("seconds", "outcome"), script.pop(0), strict=True), gap=1e-3)

    return Contest({name: entrant(script) for name, script in peers.items()}, 3, 60)


def test_slow_peers_get_a_limit_and_return_only_if_the_fast_one_fails():
    peers = contest(
        piqp=[(2, "optimal"), (2, "optimal"), (9, "PIQP_MAX_ITER_REACHED")],
        ipx=[(6, "out of time"), (20, "optimal")],
    )
    cases = [peers.run(None, 1.0) for _ in range(3)]
    limits = [{row["solver"]: row["limit"] for row in rows} for rows in cases]
    assert limits == [{"piqp": 60, "ipx": 6}, {"piqp": 60}, {"piqp": 60, "ipx": 60}]
    solves = pd.DataFrame({"step": step, **row} for step, rows in enumerate(cases) for row in rows)
    shown = _outcomes(solves, ["step"])
    for cells in ("| 2 | over 6 s |", "| 2 | not run |", "after 9 s | 20 |"):
        assert cells in shown


def test_an_optimum_that_no_peer_confirms_fails_the_run():
    with pytest.raises(dh.Error, match="No peer confirms"):
        contest(piqp=[(1, "inaccurate")], ipx=[(1, "out of time")]).run(None, 1.0)


def ones(stages):
    values = dict.fromkeys(["price", "electric"], np.ones(stages))
    return dh.Series(values, 15, np.datetime64("2020-01-01T00:30"))


def test_a_revision_changes_every_number_and_keeps_prices_hourly():
    one, two = revised(ones(4001), 4000, ["price", "electric"], 0.1, seed=0)
    assert two.start - one.start == np.timedelta64(15, "m")
    for name in ("price", "electric"):
        assert (two[name][:-1] != one[name][1:]).all()
    on_the_hour = two.times[1:].astype("datetime64[m]").astype(int) % 60 == 0
    np.testing.assert_array_equal(np.diff(two["price"]) != 0, on_the_hour)
    assert np.diff(two["electric"]).all()
    change = np.log(two["price"][:-1] / one["price"][1:])
    assert change.std() == pytest.approx(0.1 / np.sqrt(96), rel=0.1)


def test_noise_is_new_at_each_stage_and_step():
    _, one, two = noisy(ones(4002), 4000, 0.01, seed=0)
    assert (one["electric"] == 1).all()
    assert np.diff(one["price"]).std() == pytest.approx(0.01 * np.sqrt(2), rel=0.1)
    assert abs(np.corrcoef(one["price"][1:], two["price"][:-1])[0, 1]) < 0.1
