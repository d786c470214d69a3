import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.studies import ROOT


@pytest.mark.slow
def test_a_wheel_holds_the_code_and_the_bundled_studies(tmp_path):
    uv = Path(sys.executable).with_name("uv")
    subprocess.run(
        [uv, "pip", "install", "--quiet", "--python", sys.executable, "--no-deps", "--target", tmp_path, ROOT],
        check=True,
    )
    # -S leaves out the editable install, so only the wheel's own files can be found.
    paths = [str(tmp_path), sysconfig.get_path("purelib")]
    program = f"import sys; sys.path += {paths!r}; from hubplan.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-S", "-P", "-c", program, "check", "north-iran"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "north-iran can be solved" in done.stdout, done.stderr
    assert not (tmp_path / "data").exists()
