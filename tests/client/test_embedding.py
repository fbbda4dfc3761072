"""Another app's pytest run, where that app has its own `service` package and `workers.py`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import storage_sizer

APP_TESTS = """
import service
import workers


def test_the_apps_own_modules():
    assert service.OWNER == workers.OWNER == "the app"


def test_a_sizing(sizer_client):
    assert sizer_client.run("shortfall", {"site": {"dataset_id": "sample"}})["sizes"][0]["capacity_kwh"] > 0
"""


@pytest.fixture
def app(tmp_path):
    (tmp_path / "service").mkdir()
    for name in ("service/__init__.py", "workers.py"):
        (tmp_path / name).write_text('OWNER = "the app"')
    (tmp_path / "redis.py").write_text("raise SystemExit('the service imported a module of the app')")
    (tmp_path / "test_app.py").write_text(APP_TESTS)
    return tmp_path


def run_app_tests(app, python, path):
    environment = os.environ | {"PYTHONPATH": ".", "PATH": path}
    command = [python, "-m", "pytest", "-q", "-p", "no:schemathesis"]
    return subprocess.run(command, cwd=app, env=environment, capture_output=True, text=True).stdout


def test_beside_the_whole_package(app):
    """`.ci/run` names a Python that has the built wheel."""
    assert "2 passed" in run_app_tests(app, os.environ.get("WHEEL_PYTHON", sys.executable), os.defpath)


@pytest.fixture(scope="module")
def client_python():
    """`.ci/run` names a Python that has only pytest and the client's own wheel."""
    return os.environ.get("CLIENT_PYTHON") or pytest.skip("CLIENT_PYTHON is not set")


def test_the_client_alone_uses_the_sizer_on_the_path(app, client_python):
    assert subprocess.run([client_python, "-I", "-c", "import sizing"], capture_output=True).returncode
    assert "2 passed" in run_app_tests(app, client_python, str(Path(sys.executable).parent))


def test_the_client_alone_says_when_there_is_no_sizer(app, client_python):
    assert shutil.which("sizer", path=str(app)) is None
    output = run_app_tests(app, client_python, str(app))
    assert "1 passed, 1 error" in output
    assert "no `sizer` command on PATH" in output


def test_the_released_names_still_import():
    from service import client, testing, throwaway
    from sizing.library import InputError, Workspace

    for module in (client, throwaway):
        assert all(getattr(module, name) is getattr(storage_sizer, name) for name in module.__all__)
    assert {*client.__all__, *throwaway.__all__} == set(storage_sizer.__all__)
    assert all(hasattr(testing, name) for name in ("sizer_client", "sizer_service", "sizer_settings"))
    with pytest.raises(InputError, match="choose from shortfall"):
        Workspace().run("nothing", {})
