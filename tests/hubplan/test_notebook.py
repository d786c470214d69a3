import contextlib
import sys

import pytest

from tests.studies import ROOT

EXAMPLE = ROOT / "examples" / "notebook.ipynb"


def run_notebook(notebook, folder):
    """Runs it in this Python, whatever kernels the machine has, over sockets that are files."""
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient import NotebookClient

    own_kernel_only = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=own_kernel_only)
    if sys.platform != "win32":  # where the default, TCP on loopback, is all there is
        manager.transport = "ipc"
    client = NotebookClient(notebook, km=manager, timeout=600, record_timing=False)
    with contextlib.chdir(folder):  # the sockets have relative names, so the kernel must work where its client does
        client.execute(cleanup_kc=True)


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


@pytest.mark.slow
def test_the_example_notebook_prints_what_it_shows(tmp_path, monkeypatch, prefect_env):
    import nbformat

    for name, value in (prefect_env | {"IPYTHONDIR": str(tmp_path / "ipython")}).items():
        monkeypatch.setenv(name, value)
    shown, ran = (nbformat.read(EXAMPLE, 4) for _ in range(2))
    run_notebook(ran, tmp_path)
    printed = [[output.text for output in outputs_of(notebook) if "text" in output] for notebook in (shown, ran)]
    assert printed[0] == printed[1] != []
    (picture,) = (output.data for output in outputs_of(ran) if "image/svg+xml" in output.get("data", ()))
    assert picture["image/svg+xml"] == (tmp_path / "map.svg").read_text("utf-8")
