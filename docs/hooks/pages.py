"""The MkDocs hook. The site has the repository's layout, so that a link works in both."""

import re
from pathlib import Path
from urllib.parse import unquote

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from reference import api_page, config_page, public_modules

RELATIVE_LINK = re.compile(r"\]\(([^)#:\s]+)[)#]")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.config_file_path).resolve().parent
    readme, reports = root / "README.md", sorted(root.glob("results/*/*.md"))
    manual = sorted(root.glob("docs/*.md"))
    in_readme = [path for path in _linked(readme, "| ") if path in manual]
    manual = list(dict.fromkeys([*in_readme, *manual]))
    pages = [readme, *manual, *reports]
    linked = [path for page in pages for path in _linked(page) if path.is_relative_to(root)]

    def uri(path: Path) -> str:
        return path.relative_to(root).as_posix()

    site = Files(file for file in files if file.src_dir != config.docs_dir)  # the theme's
    for path in dict.fromkeys([*pages, *linked]):
        if path.is_file():  # MkDocs reports the links to anything else
            site.append(File.generated(config, uri(path), abs_src_path=str(path)))
    references = {"reference/config.md": config_page(root / "conf")}
    references |= {f"reference/{name}.md": api_page(name) for name in public_modules()}
    for name, content in references.items():
        site.append(File.generated(config, name, content=content))

    config.nav = [
        uri(readme),
        {"Manual": list(map(uri, manual))},
        {"Reference": list(references)},
        {"Results": [{f"{page.parent.name}: {page.stem.lower()}": uri(page)} for page in reports]},
    ]
    return site


def _linked(page: Path, line_start: str = "") -> list[Path]:
    """What `page` links to, from the lines that begin with `line_start`."""
    return [
        (page.parent / unquote(link)).resolve()
        for line in page.read_text(encoding="utf-8").splitlines()
        if line.startswith(line_start)
        for link in RELATIVE_LINK.findall(line)
    ]
