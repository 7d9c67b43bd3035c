import os
import subprocess
import sys
import zipfile
from pathlib import Path

from benchmark_core import load_results
from cases import bench

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_a_sweep_from_another_folder(tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target=wheel",
        f"--directory={tmp_path}",
    ]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert len(list(site.glob("benchmark_*/py.typed"))) == 4

    env = os.environ | {"PYTHONPATH": str(site)}
    where = [sys.executable, "-c", "import benchmark_reports as r; print(r.__file__)"]
    assert str(site) in subprocess.check_output(where, cwd=tmp_path, env=env, text=True)
    done = bench("sweep", "--instance=*-k4", "--time-limit=0.5", "--strict", cwd=tmp_path, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    assert load_results(tmp_path / "results").runs["ofv"].nunique() > 2
    assert (tmp_path / "results" / "report" / "index.html").exists()
