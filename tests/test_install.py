import shutil
import subprocess
import sys
import zipfile

import pytest
from mpi_jobs import succeed
from shared_files import ROOT

PACKAGES = ("vpp_mpisppy", "scenario_creators")


@pytest.mark.slow
def test_a_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    files = {str(path.relative_to(source)) for path in source.rglob("*") if path.is_file()}
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", source]
    subprocess.run(build, cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert files <= set(wheel.namelist())
        wheel.extractall(site)

    script = (
        "import vpp_mpisppy; from vpp_mpisppy.cli.main import main; print(vpp_mpisppy.__file__); "
        "main('solve --case 2 --hours 6 --num-scens 3 --out out'.split())"
    )
    done = succeed(None, "-c", script, cwd=tmp_path, env={"PYTHONPATH": str(site)})
    assert done.stdout.startswith(str(site)) and (tmp_path / "out" / "report.html").exists()
