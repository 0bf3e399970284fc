import os
import subprocess
import sys
from pathlib import Path

import schemas.site.plant
from tasks import compiled, digests

KERNEL = """
from tasks.compiled import njit
from tasks.inner import value

@njit(cache=True)
def outer():
    return value()
"""
INNER = """
from tasks.compiled import njit

@njit
def value():
    return {}
"""


def test_a_cached_kernel_follows_a_function_that_it_inlines_from_another_file(tmp_path):
    package = tmp_path / "tasks"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "compiled.py").write_text(Path(compiled.__file__).read_text())
    (package / "kernel.py").write_text(KERNEL)
    for value in (1, 20):
        (package / "inner.py").write_text(INNER.format(value))
        command = [sys.executable, "-c", "from tasks.kernel import outer; print(outer())"]
        env = {
            **os.environ,
            "PYTHONPATH": str(tmp_path),
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        }
        assert int(subprocess.check_output(command, cwd=tmp_path, env=env)) == value
    assert len(list(tmp_path.rglob("kernel.outer*.nbi"))) == 2


def test_the_code_hash_covers_the_defaults(monkeypatch):
    read, before = Path.read_text, digests.code_hash.__wrapped__()
    defaults = Path(schemas.site.plant.__file__)
    monkeypatch.setattr(
        Path, "read_text", lambda path, **how: read(path, **how) + "#" * (path == defaults)
    )
    assert digests.code_hash.__wrapped__() != before
