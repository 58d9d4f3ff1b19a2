"""Run the notebooks, and store their outputs.

python -m docs.notebooks          all of them; the hybrid only if WaterTAP is installed
python -m docs.notebooks 01 03    only those whose names begin so
"""

import base64
import io
import os
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from PIL import Image

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def execute(notebook: nbformat.NotebookNode, folder: Path, home: Path) -> None:
    """Run every cell in a new kernel, which works in `folder` and has its profile in `home`."""
    # With no folders of kernels to search, "python3" can only be this interpreter.
    specs = KernelSpecManager(kernel_dirs=[])
    kernel = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs, ip="127.0.0.1")
    # BLAS threads only spin against each other while other work keeps the cores busy.
    environment = os.environ | {"IPYTHONDIR": str(home), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("MPLBACKEND", None)
    environment.pop("PYTEST_CURRENT_TEST", None)  # or ipykernel would not capture what C writes
    client = NotebookClient(
        notebook, km=kernel, timeout=600, record_timing=False, coalesce_streams=True
    )
    client.execute(cwd=str(folder), env=environment, cleanup_kc=True)


def _with_palette(png: str) -> str:
    """The same picture in 256 colours, which takes about a third of the space."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    smaller = io.BytesIO()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(smaller, "PNG", optimize=True)
    return base64.b64encode(smaller.getvalue()).decode()


def store(notebook: nbformat.NotebookNode, path: Path) -> None:
    """Write a notebook with small pictures, and with nothing about the machine that ran it."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = _with_palette(output.data["image/png"])
    nbformat.write(notebook, path)


def main() -> None:
    """Refresh the notebooks that the command line names, or all."""
    starts = tuple(sys.argv[1:]) or ("",)
    chosen = [path for path in NOTEBOOKS if path.name.startswith(starts)]
    if not chosen:
        sys.exit(f"No notebook's name begins with {' or '.join(starts)}.")
    for path in chosen:
        if "watertap" in path.name and not find_spec("watertap"):
            print(f"{path.name}: left as it is, since WaterTAP is not installed")
            continue
        started = time.perf_counter()
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            execute(notebook, Path(folder), Path(folder))
        store(notebook, path)
        seconds = time.perf_counter() - started
        print(f"{path.name}: {seconds:.0f} s, {path.stat().st_size // 1000} kB", flush=True)


if __name__ == "__main__":
    main()
