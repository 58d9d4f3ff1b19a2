"""Each notebook runs from a clean kernel, draws each picture once, and bears out its prose."""

import re

import nbformat
import pytest

from docs.notebooks import METADATA, NOTEBOOKS, execute

PATH = re.compile(
    r"/(home|root|tmp|usr|opt|var|Users)/|\b[A-Z]:\\|site-packages|://(?!www\.w3\.org)"
)
DRAWS = re.compile(r"\.plot(_\w+)?\(")

# What each notebook's prose says of its results, evaluated in its kernel after its last cell.
CLAIMS = {
    "01": [
        "all(cool[name] > today[name] for name in ('distillate_flow', 'steam_flow'))",
        "'gate_submergence' in cool.warnings[0]",
        "{limit.name for limit in best.active_limits} == {'top_brine_temperature', "
        "'makeup_flow', 'tube_velocity'}",
        "((best['gate_height'] - today['gate_height']).abs().iloc[:-1] < 1e-9).all()",
        "best['recycle_flow'] < today['recycle_flow']",
        "ratios[107] < 0.95 * best['performance_ratio']",
        "abs(ratios[115] - ratios[116]) < 1e-5",
    ],
    "02": [
        "loads['operable'].all() and 0 < loads['performance_ratio'].argmax() < len(loads) - 3",
        "(loads[['top_brine_temperature', 'recycle_flow']].diff().dropna() > -1e-6).all(axis=None)",
        "alone['operable'].mean() < 0.5 and alone['stages.1.brine_level'].is_monotonic_decreasing",
        "(seasons['top_brine_temperature'].diff().iloc[1::2].dropna() > 0).all()",
        "(seasons['status'] == 'infeasible').any()",
    ],
    "03": [
        "(first.status, doubtful.status) == ('ok', 'hold')",
        "all(abs((shift['distillate_flow'] / shift['distillate_demand']).loc[end - 1 : "
        "end].mean() - 1) < 0.003 for end in (3, 5, 12))",
        "shift['blowdown_salinity'].rolling(15).mean().max() < 70",
        "shift['stages.1.brine_level'].min() > gate + 0.1",
        "shift['steam_flow'].loc[6.5:7].mean() < 275 / T_PER_H",
        "'Cannot make 2180' in calls.loc[6.5, 'reason']",
    ],
    "04": [
        "list(fit.suspect_sensors) == ['bottom_brine_temperature'] and not fit.left_out",
        "all(abs(fit.plant[key] - value) < 0.02 for key, value in true_fouling.items())",
        "(flows['steam_flow'] / T_PER_H > msf.sweep(plant, loads)['steam_flow']).all()",
    ],
    "05": [
        "'back_up' not in [event.kind for event in change.run.events]",
        "'back_up' in [event.kind for event in stepped.events]",
        "[event.name for event in trip.events if event.kind in ('alarm', 'mode')] == "
        "['condensate_level', 'flooded', 'heater_pressure', 'overpressure']",
        "[event.time < 80 for event in dry.events if event.name == 'overpressure'] == [True]",
    ],
    "06": [
        "linear.stable",
        "design.margin > 0.5",
        "scores['PI']['overshoot [K]'] < scores['loop shaping']['overshoot [K]']",
        "abs(pd.DataFrame(scores).iloc[1].diff().iloc[1]) < 0.03",
        "study.limiting == 'steam_valve' and study.critical_point['seawater_temperature'] < 28",
    ],
    "07": [
        "not longer.warnings",
        "best.comparison.loc['heater.area', 'change'] > 0 > "
        "best.comparison.loc['steam_temperature', 'change']",
        "(plan.table['distillate_flow'].unstack().idxmin(axis=1) == 'unit 3')[:9].all()",
        "plan.periods['marginal_cost'].iloc[-1] > 1.2 * plan.periods['marginal_cost'].iloc[0]",
        "plan.periods['tank_level'].iloc[5] - plan.periods['tank_level'].iloc[8] > 2e6",
        "np.ptp(plan.periods['marginal_cost'].iloc[:5]) < 1e-8 and plan.saving > 0",
    ],
    "08": [
        "len(best.active_limits) == 3",
        "(compared['least steam'] / compared['least power'] - 1).abs().max() < 1e-6",
        "1.09 < compared.iloc[0]['heat turned down'] / best['total_power'] < 1.12",
        "permits.iloc[0, 1] < (permits.iloc[1, 0] - permits.iloc[0, 0]) / 0.5 < permits.iloc[1,"
        " 1] < 0",
    ],
    "09": [
        "optima['cost [per t]'].is_monotonic_increasing",
        "(optima['product [ppm]'] - optima.index).abs().max() < 1e-3",
        "abs(optima['RO feed [°C]'].iloc[-1] - fs.reject_temperature[0].value) < 1e-6",
        "not msf.solve(plant, **{name: fs.component(name)[0].value for name in "
        "('top_brine_temperature', 'recycle_flow', 'cooling_flow', 'makeup_flow')}).warnings",
    ],
    "10": [
        "len(trend.cleanings) == 1 and plan.growth.loc['recovery.fouling', 'form'] == 'straight'",
        "abs(plan.growth.loc['recovery.fouling', 'rate'] * 86400 / 0.0006 - 1) < 0.1",
        "plan.date < plan.shortfall_date and plan.daily_cost > 0",
    ],
}

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def set_apart(paths, with_watertap):
    """`tests/hybrid` runs those that need WaterTAP."""
    return [path for path in paths if ("watertap" in path.name) == with_watertap]


def test_every_notebook_has_its_claims():
    assert [path.name[:2] for path in NOTEBOOKS] == list(CLAIMS)


@each_notebook
def test_a_notebook_is_stored_with_small_outputs_and_no_paths(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert notebook.metadata == METADATA, "Run python -m docs.notebooks"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            for target in re.findall(r"\]\(([^)#]+)", cell.source):
                assert (path.parent / target).exists(), target
    assert path.stat().st_size < 300_000
    check_outputs(notebook)
    for output in (output for cell in code for output in cell.outputs):
        texts = [text for kind, text in output.get("data", {}).items() if kind != "image/png"]
        assert not any(map(PATH.search, [output.get("text", ""), *texts]))


@pytest.mark.slow
@pytest.mark.parametrize("path", set_apart(NOTEBOOKS, False), ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, tmp_path_factory):
    run_and_check(path, tmp_path, tmp_path_factory)


def run_and_check(path, tmp_path, tmp_path_factory):
    notebook = nbformat.read(path, as_version=4)
    for claim in CLAIMS[path.name[:2]]:
        notebook.cells.append(nbformat.v4.new_code_cell(f"assert {claim}"))
    execute(notebook, tmp_path, tmp_path_factory.mktemp("ipython"))
    check_outputs(notebook)
    assert list(tmp_path.iterdir()) == []


def check_outputs(notebook):
    pictures = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert [output.text for output in cell.outputs if output.get("name") == "stderr"] == []
            shown = [output.get("data", {}) for output in cell.outputs]
            drawn = [data["image/png"] for data in shown if "image/png" in data]
            assert len(drawn) == (1 if DRAWS.search(cell.source) else 0), cell.source
            pictures += drawn
    assert len(set(pictures)) == len(pictures) > 0
