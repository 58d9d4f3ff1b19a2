"""The heat and mass balance, as a table and as a picture."""

from itertools import combinations

import pytest
from matplotlib import pyplot

import msf_pyomo as msf


@pytest.mark.parametrize(
    ("name", "held"),
    [
        ("gulf20", {}),
        ("rosso16", {"tempering_flow": 400}),
        ("once-through", {}),
        ("brine-mixing", {}),
        ("gambier-heater", {"tube_leak_flow": 3}),
    ],
)
def test_the_streams_close_and_are_the_models(name, held):
    plant = msf.load(name)
    streams = msf.solve(plant, **held).streams
    assert streams.loc["closure", ["flow", "salt_flow", "heat_flow"]].abs().max() < 1e-4
    if name == "rosso16":
        mixed = msf.flowsheet(plant, **held).fs.makeup_mixer.outlet
        for member, variable in mixed.vars.items():
            assert streams.loc["circulation", member] == pytest.approx(variable[0].value)


def texts_of(figure):
    figure.canvas.draw()
    texts = [text for text in figure.axes[0].texts if text.get_text()]
    boxes = [text.get_window_extent().padded(-0.5) for text in texts]
    for box in boxes:
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1)
    for (a, one), (b, other) in combinations(zip(texts, boxes, strict=True), 2):
        assert not one.overlaps(other), (a.get_text(), b.get_text())
    pyplot.close(figure)
    return [text.get_text() for text in texts]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("rosso16", (1, 3)),
        ("gulf20", (17, 3)),
        ("rosso16", (57, 3)),
        ("once-through", (4, 0)),
        ("brine-mixing", (21, 0)),
    ],
)
def test_no_label_overlaps_or_is_cut(name, counts):
    keys = dict(zip(("recovery.stages", "rejection.stages"), counts, strict=True))
    plant = msf.load(name).replace(keys | {"display.flow": "m3/d", "display.salinity": "mg/L"})
    state = msf.solve(plant, tempering_flow=300 * bool(counts[1]))
    assert {"Steam", "Top brine", "Seawater", "Distillate", "Blowdown"} <= set(
        texts_of(state.diagram())
    )


def test_it_shows_the_figures_and_the_stages_in_trouble(gulf):
    state = msf.solve(gulf, circulation_flow=5000)
    blown = state.stages.index[state["gate_submergence"] < 0]
    texts = texts_of(state.diagram())
    assert f"{3.6 * state['steam_flow']:.1f} t/h\n{state['steam_temperature']:.1f} °C" in texts
    assert f"Blow-through: stages {blown[0]}-{blown[-1]}." in texts[-1]


def drawn(figure, name):
    return figure.findobj(lambda artist: artist.get_gid() == name)


def test_levels_and_gates_are_drawn_to_one_scale(bay):
    state = msf.solve(bay, circulation_flow="85%")
    figure = state.diagram()
    pools = [pool.get_paths()[0].get_extents() for pool in drawn(figure, "level")]
    scale = pools[-1].height / state["last_brine_level"]
    assert [pool.height / scale for pool in pools] == pytest.approx(list(state["brine_level"]))
    openings = [(gate.get_ydata()[0] - pools[0].y0) / scale for gate in drawn(figure, "gate")]
    assert openings == pytest.approx(list(state["gate_height"].dropna()))


def test_only_vented_stages_have_a_vent(bay, rosso):
    state = msf.solve(bay, **{"rejection.vent_fraction": 0})
    figure = state.diagram()
    assert len(drawn(figure, "vents")[0].get_segments()) == 17
    assert {"Vents", f"{3.6 * state['vent_flow']:.4g} t/h"} <= set(texts_of(figure))
    assert "Vents" not in texts_of(msf.solve(rosso).diagram())
