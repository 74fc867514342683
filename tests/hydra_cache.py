"""On import, makes Hydra parse each YAML text once, and merge each list of configs once.

Hydra composes a config several times for each run, which took most of a small experiment's time.
Both caches go by content and hand out copies. Tests that start a process still get plain Hydra.
"""

import io
import pickle
from functools import cache

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from omegaconf import OmegaConf

load, merge = OmegaConf.load, ConfigLoaderImpl._compose_config_from_defaults_list
merged = {}


@cache
def parsed(text):
    return pickle.dumps(load(io.StringIO(text)))


def load_once(file):
    return pickle.loads(parsed(file.read())) if isinstance(file, io.TextIOBase) else load(file)


def merge_once(loader, defaults, repo):
    found = [repo.load_config(default.config_path) for default in defaults]
    key = repr(
        [
            (default.config_path, default.package, default.primary, each and each.config)
            for default, each in zip(defaults, found, strict=True)
        ]
    )
    if key not in merged:
        merged[key] = pickle.dumps(merge(loader, defaults, repo))
    return pickle.loads(merged[key])


OmegaConf.load = staticmethod(load_once)
ConfigLoaderImpl._compose_config_from_defaults_list = merge_once
