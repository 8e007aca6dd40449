"""Run the notebooks: at a reduced size as a check, or with --write to renew their figures."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
LARGEST = 1.5e6
BY_NAME_ONLY = ("12_training",)  # It needs PyTorch.


def _is_progress(output: dict) -> bool:
    return output.get("name") == "stderr" or any("widget" in key for key in output.get("data", ()))


def run(path: Path, write: bool) -> None:
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=1800, record_timing=False, store_widget_state=False).execute()
    if write:
        for cell in notebook.cells:
            if cell.cell_type == "code":  # Progress bars say nothing once they have ended.
                cell.outputs = [each for each in cell.outputs if not _is_progress(each)]
        nbformat.write(notebook, path)
    if path.stat().st_size > LARGEST:
        sys.exit(f"{path.name} is over {LARGEST / 1e6} MB: make its figures smaller.")
    print(f"Ran {path.name}", flush=True)


if __name__ == "__main__":
    write = "--write" in sys.argv
    os.environ |= {"OMP_NUM_THREADS": "1", "MARCHOPS_SMALL": "" if write else "1"}
    chosen = [Path(name) for name in sys.argv[1:] if name != "--write"]
    every = [path for path in sorted(FOLDER.glob("*.ipynb")) if path.stem not in BY_NAME_ONLY]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda path: run(path, write), chosen or every))
