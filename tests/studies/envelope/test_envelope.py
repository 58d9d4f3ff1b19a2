"""The envelope, against single steady states."""

import json

import numpy as np
import pytest

import msf_pyomo as msf

pytestmark = pytest.mark.slow


def test_its_points_edges_and_best_point_are_what_solve_finds(gulf):
    found = msf.envelope(gulf, points=15, top_brine_temperature=108)
    for row in found.table.dropna().iloc[::9].itertuples():
        state = msf.solve(
            gulf, recycle_flow=row.recycle_flow, top_brine_temperature=row.top_brine_temperature
        )
        assert row.distillate_flow == pytest.approx(state["distillate_flow"], rel=1e-8)
        assert row.operable == (not state.warnings)
    facing = dict(zip(found.limits["name"], found.limits["facing"], strict=True))
    assert facing == {
        "gate_submergence": "hotter, less recycle",
        "freeboard": "cooler, more recycle",
        "top_brine_temperature": "hotter",
        "tube_velocity": "less recycle",
    }
    best, present = found.best, found.present
    for name in ("distillate_flow", "makeup_flow", "cooling_flow"):
        assert best[name] == pytest.approx(present[name])
    assert best["performance_ratio"] > present["performance_ratio"] and not best.warnings
    labels = [text.get_text() for text in found.plot().legends[0].get_texts()]
    assert {"operable", "present", "gate submergence ≥ 0.1 m"} <= set(labels)


def test_a_plant_with_no_recycle_is_mapped_by_its_intake_and_an_open_side_is_said(cli):
    found = json.loads(cli("envelope", "once-through", "--points", "9", "--json")[1])
    assert list(found["table"])[:2] == ["seawater_flow", "top_brine_temperature"]
    assert "No limit closes the region" in cli("envelope", "rosso16", "--points", "9")[1]


def test_a_steep_limit_closes_the_region_on_any_grid():
    found = msf.envelope(msf.load("thomas18"))
    assert "freeboard" in set(found.limits["name"])


def test_an_edge_is_drawn_smooth_and_where_the_limit_is(gulf):
    (panel,) = msf.envelope(gulf).plot().axes
    edge = next(line for line in panel.lines if line.get_label().startswith("gate submergence"))
    recycle, top = edge.get_data()
    wiggle = top - np.polynomial.Polynomial.fit(recycle, top, 4)(recycle)
    assert np.abs(wiggle).max() < 0.05
    for flow, temperature in edge.get_xydata()[::60]:
        state = msf.solve(gulf, recycle_flow=flow / 3.6, top_brine_temperature=temperature)
        assert state["gate_submergence"].min() == pytest.approx(0.1, abs=0.03)
