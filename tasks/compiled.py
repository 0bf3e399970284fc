"""numba's `njit`, with a cache that notices changes in what a kernel inlines.

numba stamps a cached function with its own file alone, though it compiles in the functions and
constants of other files.
"""

import functools
import hashlib
import re
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_ROOT = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^from ((?:tasks|schemas)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_LOCATORS = ("UserProvidedCacheLocator", "InTreeCacheLocator", "UserWideCacheLocator")


@functools.cache
def source_stamp(file: Path, root: Path = _ROOT) -> str:
    """Digest of a file, and of all the files of ours that it imports, however indirectly."""
    texts: dict[Path, str] = {}
    waiting = [file]
    while waiting:
        if (path := waiting.pop()) in texts or not path.is_file():
            continue
        texts[path] = path.read_text(encoding="utf-8")
        for module, names in _IMPORT.findall(texts[path]):
            base = root.joinpath(*module.split("."))
            waiting.append(base.with_suffix(".py"))
            waiting += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return hashlib.sha256("".join(sorted(texts.values())).encode()).hexdigest()


class _Stamped:
    _py_file: str
    _lineno: int

    def get_source_stamp(self) -> str:
        return source_stamp(Path(self._py_file))

    def get_disambiguator(self) -> str:
        """numba unpickles an index before it looks at the stamp, and its classes may be gone."""
        return f"{self._lineno}-{self.get_source_stamp()[:12]}"


for _name in _LOCATORS:
    globals()[_name] = type(_name, (_Stamped, getattr(caching, _name)), {})
numba.config.CACHE_LOCATOR_CLASSES = ",".join(
    [*(f"{__name__}.{name}" for name in _LOCATORS), "IPythonCacheLocator", "ZipCacheLocator"]
)

njit: Any = numba.njit
