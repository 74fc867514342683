"""Make the folder `experiments/` importable as `dhmpc_core.experiments`.

This works both in a checkout and in an installed wheel. The subfolders `common` and `studies` are
not made top-level packages, because they would then hide users' modules of the same names.
"""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

# A wheel carries the experiments in this folder. A checkout has them beside the package.
_HERE = Path(__file__).resolve().parent
FOLDER = _HERE if (_HERE / "studies").is_dir() else _HERE.parents[1] / "experiments"
__path__[:] = [str(FOLDER)]

# The scripts put FOLDER on sys.path, so these two folders must have no __init__.py: a user's
# common.py then wins `import common`. Here the folders win, even if that file lies beside them.
for _name in ("common", "studies"):
    _spec = ModuleSpec(f"{__name__}.{_name}", None, is_package=True)
    _spec.submodule_search_locations = [str(FOLDER / _name)]
    globals()[_name] = sys.modules[_spec.name] = module_from_spec(_spec)
