import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from sizing.core import compiled
from sizing.shortfall.swings import store_changes_kwh


def test_a_kernel_is_rebuilt_when_code_that_it_calls_in_another_file_changes(tmp_path):
    package = tmp_path / "sizing"
    (package / "core").mkdir(parents=True)
    (package / "__init__.py").touch()
    shutil.copy(compiled.__file__, package / "core")
    (package / "outer.py").write_text(
        "from sizing.core.compiled import kernel\nfrom sizing.inner import inner\n"
        "@kernel('i8()')\ndef outer():\n    return inner()\n"
    )
    for number in (1, 2):
        source = (
            f"from sizing.core.compiled import subroutine\n@subroutine\ndef inner():\n    return {number}\n"
        )
        (package / "inner.py").write_text(source)
        command = [sys.executable, "-B", "-c", "from sizing.outer import outer; print(outer())"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == number
    assert len(list(tmp_path.glob("cache/**/*.nbi"))) == 2


def test_the_cache_falls_back_where_nothing_is_writable(tmp_path, monkeypatch):
    blocked = tmp_path / "a file"
    blocked.touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked))
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    folder = compiled.cache_root.__wrapped__()
    assert folder.is_dir()
    Path.rmdir(folder)


def test_other_argument_types_are_refused_rather_than_compiled():
    terms = (1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    assert store_changes_kwh(np.zeros(1), terms, 1.0) == 0
    with pytest.raises(TypeError):
        store_changes_kwh(np.zeros(1, np.float32), terms, 1.0)


def test_a_subroutine_divides_alike_whichever_kernel_compiles_it_first():
    @compiled.subroutine
    def rate(kwh, hours):
        return kwh / hours

    assert numba.njit(error_model="python")(lambda: rate(1.0, 2.0))() == 0.5
    assert numba.njit(error_model="numpy")(lambda: rate(1.0, 0.0))() == np.inf
