"""The site's generated pages: the API from the `__all__` lists, and the keys from conf/."""

import pkgutil
import sys
from collections import defaultdict
from importlib import import_module
from pathlib import Path

from markdown.extensions.toc import slugify
from omegaconf import OmegaConf

import dhmpc_core


def public_modules() -> list[str]:
    """The package, and each module directly in it that has an `__all__`."""
    names = [
        f"dhmpc_core.{module.name}"
        for module in pkgutil.iter_modules(dhmpc_core.__path__)
        if not module.name.startswith("_")
    ]
    return ["dhmpc_core", *(name for name in names if hasattr(import_module(name), "__all__"))]


def api_page(module_name: str) -> str:
    module = import_module(module_name)
    parts = [f"# {module_name}", module.__doc__ or ""]
    for name in module.__all__:
        public = source = f"{module_name}.{name}"
        if public in sys.modules:  # mkdocstrings would take the module of the same name
            source = f"{getattr(module, name).__module__}.{name}"
        parts.append(f"::: {source}\n    options: {{heading: {public}, toc_label: {name}}}")
    return "\n\n".join(parts)


def config_page(conf: Path) -> str:
    """Each file as it stands, as its comments explain the keys, and then an index of the keys."""
    parts = [
        "# Config keys",
        "Give a key as `key=value`, and a nested one as `key.inner=value`. An experiment has the "
        "keys of its own file, and of those that it names under `defaults`. "
        "[Experiments](../docs/experiments.md#keys) explains the common ones, and the "
        "[index](#index) has them all.",
    ]
    index = defaultdict(list)
    for path in [*sorted(conf.glob("*.yaml")), *sorted(conf.glob("*/*.yaml"))]:
        text, group = path.read_text(encoding="utf-8"), path.parent.name
        title = path.name if path.parent == conf else f"{group}={path.stem}"
        prefix = "" if path.parent == conf or "@package _global_" in text else f"{group}."
        parts.append(f"## {title}")
        if prefix:
            parts.append(f"These keys start with `{prefix}`")
        parts.append(f"```yaml\n{text.strip()}\n```")
        for key in set(map(str, OmegaConf.create(text))) - {"defaults"}:
            index[prefix + key].append(f"[{title}](#{slugify(title, '-')})")
    rows = [f"| `{key}` | {', '.join(index[key])} |" for key in sorted(index, key=str.lower)]
    return "\n\n".join(
        [*parts, "## Index", "\n".join(["| key | set in |", "| --- | --- |", *rows])]
    )
