"""The envelope, against single steady states."""

import json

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
