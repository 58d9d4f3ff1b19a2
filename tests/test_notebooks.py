"""Each notebook runs from a clean kernel, draws each picture once, and bears out its prose."""

import os
import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
DRAWS = re.compile(r"\.plot(_\w+)?\(")

# What each notebook's prose says of its results, evaluated in its kernel after its last cell.
CLAIMS = {
    "01": [
        "all(cool[name] > today[name] for name in ('distillate_flow', 'steam_flow'))",
        "'gate_submergence' in cool.warnings[0]",
        "{limit.name for limit in best.active_limits}"
        " == {'top_brine_temperature', 'makeup_flow', 'tube_velocity'}",
        "((best['gate_height'] - today['gate_height']).abs().iloc[:-1] < 1e-9).all()",
        "best['recycle_flow'] < today['recycle_flow']",
        "ratios[107] < 0.95 * best['performance_ratio']",
        "abs(ratios[115] - ratios[116]) < 1e-5",
    ],
    "02": [
        "list(fit.suspect_sensors) == ['bottom_brine_temperature'] and not fit.left_out",
        "all(abs(calibrated[key] - value) < 0.02 for key, value in true_fouling.items())",
        "(flows['steam_flow'] / T_PER_H > msf.sweep(plant, loads)['steam_flow']).all()",
    ],
    "03": [
        "(grid['status'] == 'ok').all()",
        "list(loads['status']) == ['ok'] * 15 + ['infeasible']",
        "(settled['warnings'] == '').all()",
        "abs(settled['operating_cost'].iloc[-1] / best['operating_cost'] - 1) < 2e-3",
        "(advice.status, doubtful.status) == ('ok', 'hold')",
    ],
    "04": [
        "not run.events and 'blow_through' in [event.kind for event in large.events]",
        "plan.run['steam_flow'].min() < 0.9 * plan.target['steam_flow']",
        "plan.run['recycle_flow'].max() > 1.05 * plan.target['recycle_flow']",
        "list(pd.DataFrame(scores).iloc[0].rank()) == [1, 3, 2]",
        "list(pd.DataFrame(scores).iloc[1] <= 3) == [True, False, False]",
    ],
    "05": [
        "linear.stable and linear.relative_gains.loc['distillate_flow', 'recycle_flow'] < 0",
        "fall[600] < 0.97 * response.outputs[30] / T_PER_H",
        "design.margin > 0.5",
        "all(scores['loop shaping'][name] < scores['PI'][name] for name in scores['PI'])",
    ],
    "06": [
        "study.limiting == 'tempering_valve' and study.critical_point['seawater_temperature'] > 30",
        "abs(cases['Iv'].iloc[1] - cases['Iv'].iloc[0]) < 0.02 and cases['Ir'].argmin() == 1",
        "cases['Iv'].argmax() == 2 and 'above' in cases['reason'].iloc[3]",
    ],
    "07": [
        "[event.name for event in trip.events if event.kind in ('alarm', 'mode')]"
        " == ['condensate_level', 'flooded', 'heater_pressure', 'overpressure']",
        "salinity.max() < alarm and not alarms",
        "[event.time < 80 for event in dry.events if event.name == 'overpressure'] == [True]",
        "(whole['distillate_flow'] < 0.98 * whole['distillate_flow'].iloc[0])"
        ".pipe(lambda low: whole['flooded_share'][low].min() > 0.5)",
    ],
    "08": [
        "cases['best, no permit']['outfall above the sea [K]']"
        " > cases['today']['outfall above the sea [K]'] > rise",
        "not state.warnings",
        "profits[7] - profits[6] > slope > profits[8] - profits[7] > 0",
        "abs(profits[11] - cases['best, no permit']['profit [1/h]']) < 1e-3",
    ],
    "09": [
        "all(abs((day['distillate_flow'] / day['distillate_demand']).loc[end - 1 : end].mean() - 1)"
        " < 0.003 for end in (6, 11, 24))",
        "day['blowdown_salinity'].loc[3:].rolling(15).mean().max() < 69.7",
        "day['steam_flow'].loc[12.5:14].mean() < 138 / T_PER_H",
        "'Cannot make 960' in calls.loc[13.0, 'reason']",
        "calls['moves'].loc[20:].sum() <= 1 and advice.margin_cost > 0",
    ],
    "10": [
        "len(best.active_limits) == 3 and (loads['status'] == 'ok').all()",
        "(compared['least steam'] / compared['least power'] - 1).abs().max() < 1e-6",
        "1.09 < compared.iloc[0]['heat turned down'] / best['total_power'] < 1.12",
        "run['lost_power'].min() + 4e3 < run['lost_power'][0]",
        "700 < run['lost_power'][0] - run['lost_power'][1800] < 1000",
        "run['stages.1.brine_level'][1800] > run['stages.1.brine_level'][0]",
    ],
    "11": [
        "optima['cost [per t]'].is_monotonic_increasing",
        "(optima['product [ppm]'] - optima.index).abs().max() < 1e-3",
        "abs(optima['RO feed [°C]'].iloc[-1] - fs.reject_temperature[0].value) < 1e-6",
        "not msf.solve(plant, **{name: fs.component(name)[0].value for name in"
        " ('top_brine_temperature', 'recycle_flow', 'cooling_flow', 'makeup_flow')}).warnings",
    ],
    "12": [
        "'tube_velocity' in wider.warnings[0] and not longer.warnings",
        "best.comparison.loc['heater.area', 'change'] > 0"
        " > best.comparison.loc['steam_temperature', 'change']",
        "(stages['water_cost'].diff().dropna() < 0).all()",
        "stages['water_cost'].diff().dropna().is_monotonic_increasing",
    ],
    "13": [
        "(plan.table['distillate_flow'].unstack().idxmin(axis=1) == 'unit 3')[:9].all()",
        "plan.periods['marginal_cost'].iloc[-1] > 1.2 * plan.periods['marginal_cost'].iloc[0]",
        "plan.periods['tank_level'].iloc[5] - plan.periods['tank_level'].iloc[8] > 3e6",
        "np.ptp(plan.periods['marginal_cost'].iloc[:5]) < 1e-8 and plan.saving > 0",
        "'shortfall' in refusal",
    ],
}

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def set_apart(paths, with_watertap):
    """`tests/hybrid` runs those that need WaterTAP."""
    return [path for path in paths if ("watertap" in path.name) == with_watertap]


def execute(notebook, folder, home):
    # With no folders of kernels to search, "python3" can only be this interpreter.
    specs = KernelSpecManager(kernel_dirs=[])
    kernel = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs, ip="127.0.0.1")
    # BLAS threads only spin against each other while other tests keep the cores busy.
    environment = os.environ | {"IPYTHONDIR": str(home), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("MPLBACKEND", None)
    environment.pop("PYTEST_CURRENT_TEST")  # or ipykernel would not capture what C code writes
    client = NotebookClient(notebook, km=kernel, timeout=600)
    client.execute(cwd=str(folder), env=environment, cleanup_kc=True)


def test_every_notebook_has_its_claims():
    assert [path.name[:2] for path in NOTEBOOKS] == list(CLAIMS)


@each_notebook
def test_a_notebook_is_kept_clean(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    for cell in notebook.cells:
        assert not cell.get("outputs") and cell.get("execution_count") is None
        if cell.cell_type == "markdown":
            for target in re.findall(r"\]\(([^)]+)\)", cell.source):
                assert (path.parent / target).exists(), target


@pytest.mark.slow
@pytest.mark.parametrize("path", set_apart(NOTEBOOKS, False), ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, tmp_path_factory):
    run_and_check(path, tmp_path, tmp_path_factory)


def run_and_check(path, tmp_path, tmp_path_factory):
    notebook = nbformat.read(path, as_version=4)
    for claim in CLAIMS[path.name[:2]]:
        notebook.cells.append(nbformat.v4.new_code_cell(f"assert {claim}"))
    execute(notebook, tmp_path, tmp_path_factory.mktemp("ipython"))

    pictures = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert [output.text for output in cell.outputs if output.get("name") == "stderr"] == []
            shown = [output.get("data", {}) for output in cell.outputs]
            drawn = [data["image/png"] for data in shown if "image/png" in data]
            assert len(drawn) == (1 if DRAWS.search(cell.source) else 0), cell.source
            pictures += drawn
    assert len(set(pictures)) == len(pictures) > 0
    assert list(tmp_path.iterdir()) == []
