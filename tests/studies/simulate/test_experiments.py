"""The directions, inverse responses and delays that two papers describe."""

import pytest

from validation import ali_dynamics, interior_point
from validation.ali_dynamics import figure
from validation.interior_point import experiment
from validation.responses import change, final, peak, time_to, wrong_way

TOP, BOTTOM, PRODUCT = "top_brine_temperature", "bottom_brine_temperature", "distillate_flow"
both_ways = pytest.mark.parametrize(("is_up", "sign"), [(False, -1), (True, 1)])


def first_three(run, name):
    return [peak(run.stages(name)[j]) for j in (1, 2, 3)]


@pytest.mark.parametrize("name", ["sea temperature", "salinity", "recycle"])
def test_rosso16_returns_after_a_pulse(name):
    run = experiment(name)
    assert abs(change(run[BOTTOM])[interior_point.START]) < 1e-8
    assert abs(final(run[BOTTOM])) < 1e-3 * abs(peak(run[BOTTOM]))


def test_a_warmer_sea():
    run = experiment("sea temperature")
    assert 0 < peak(run[TOP]) < peak(run[BOTTOM]) < 4
    assert min(first_three(run, "brine_temperature")) > 0 > max(first_three(run, PRODUCT))


def test_a_saltier_sea():
    """The paper has top brine fall. It moves by a trace, the other way."""
    run = experiment("salinity")
    assert abs(peak(run[TOP])) < 0.05 < peak(run[BOTTOM]) < 0.3
    assert max(first_three(run, PRODUCT)) < 0


def test_more_recycle():
    run = experiment("recycle")
    assert peak(run[TOP]) < 0 and abs(peak(run[BOTTOM])) < 0.5
    assert change(run[PRODUCT])[4300] > 0 and min(first_three(run, PRODUCT)) > 0


def test_hotter_steam():
    run = experiment("steam")
    assert final(run[TOP]) > 10 * final(run[BOTTOM]) > 0
    assert min(first_three(run, PRODUCT)) > 0
    assert 60 < time_to(run[TOP], 0.9, interior_point.START) < 180


@both_ways
def test_figure_21_recycle_in_open_loop(is_up, sign):
    run = figure(21, is_up)
    assert sign * final(run[TOP]) < 0 and sign * final(run[PRODUCT]) < 0
    assert sign * final(run["stages.1.brine_level"]) > 0
    assert sign * peak(run["last_brine_level"]) < -0.3
    assert (run[TOP].max() > 120) == (not is_up)
    delays = [time_to(run.stages("brine_level")[j], 0.5, ali_dynamics.START) for j in (1, 8, 16)]
    assert delays == sorted(delays)


@both_ways
def test_figure_22_the_sea_in_open_loop(is_up, sign):
    """The report has the distillate end lower in a colder sea. It ends where it began."""
    run = figure(22, is_up)
    assert (sign * change(run.stages("brine_temperature")).iloc[-1] > 9).all()
    assert sign * final(run["stages.1.brine_level"]) < 0
    assert sign * peak(run[PRODUCT]) < -30 * abs(final(run[PRODUCT]))
    assert wrong_way(run["stages.18.brine_level"]) > 0.003
    assert time_to(run[TOP], 0.5, 600) > 3 * time_to(run[BOTTOM], 0.5, 600)


def test_figure_23_seawater_flow_moves_only_the_last_level():
    more, less = figure(23, True), figure(23, False)
    assert final(more["last_brine_level"]) > 0.3
    assert change(more.stages("brine_level")).iloc[:, :-1].abs().max().max() < 0.01
    assert abs(final(more[PRODUCT])) < 0.002 * more[PRODUCT][0]
    assert less["last_brine_level"].iloc[-1] < 0.011


@both_ways
def test_figure_24_steam_in_open_loop(is_up, sign):
    run = figure(24, is_up)
    assert sign * final(run[TOP]) > 5 and sign * final(run[PRODUCT]) > 30
    levels = run.stages("brine_level")
    assert sign * final(levels[1]) < 0
    assert wrong_way(levels[19]) > 0.005 > wrong_way(levels[1])
    delays = [time_to(run.stages("brine_temperature")[j], 0.1, 600) for j in (1, 6, 11)]
    assert delays == sorted(delays)


@both_ways
def test_figure_25_recycle_with_loops_closed(is_up, sign):
    run = figure(25, is_up)
    assert [final(run[name]) for name in ali_dynamics.CLOSED] == pytest.approx([0] * 3, abs=1e-3)
    assert sign * final(run[PRODUCT]) > 0 > sign * final(run["blowdown_flow"])
    assert sign * final(run["stages.1.brine_level"]) > 0 > sign * peak(run["last_brine_level"])


def test_figure_26_the_sea_with_loops_closed():
    warm, cold = figure(26, True), figure(26, False)
    assert final(warm[PRODUCT]) < 0 < final(cold[PRODUCT])
    assert final(warm["stages.1.brine_level"]) > 0 and abs(final(warm[TOP])) < 1e-3
    assert abs(peak(cold["last_distillate_level"])) > 0.2


def test_figure_27_the_steam_supply():
    hot, cold = figure(27, True), figure(27, False)
    assert abs(peak(hot[TOP])) < 1e-6
    assert final(cold[TOP]) < -5 and final(cold["stages.1.brine_level"]) > 0
    assert any(event.kind == "actuator_limit" for event in cold.events)


@both_ways
def test_figure_28_three_condensers(is_up, sign):
    moved = sign * change(figure(28, is_up).stages("brine_level")).iloc[-1]
    assert moved[1] < moved[4] < moved[7] < 0 < moved.loc[8:19].min()
