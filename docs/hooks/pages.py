"""The MkDocs hook. The site has the repository's layout, so that a link works in both."""

import re
from itertools import chain
from pathlib import Path
from urllib.parse import unquote

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from reference import api_page, config_page, public_modules

RELATIVE_LINK = re.compile(r"\]\(([^)#:\s]+)[)#]")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.config_file_path).resolve().parent
    readme, reports = root / "README.md", sorted(root.glob("results/*/*.md"))
    index = list(root.glob("results/README.md"))
    parts = _parts(readme)
    # A page that the README's table leaves out is not in the navigation, which MkDocs reports.
    pages = [readme, *chain(*parts.values()), *sorted(root.glob("docs/*.md")), *index, *reports]
    linked = [
        path for page in pages for path in _linked(page, _text(page)) if path.is_relative_to(root)
    ]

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

    nav = {title: list(map(uri, paths)) for title, paths in parts.items()}
    nav["Reference"] += references
    results = [{f"{page.parent.name}: {page.stem.lower()}": uri(page)} for page in reports]
    config.nav = [
        uri(readme),
        *({title: uris} for title, uris in nav.items()),
        {"Results": [*map(uri, index), *results]},
    ]
    return site


def _parts(readme: Path) -> dict[str, list[Path]]:
    """The parts of the manual and their pages, from the table under the README's "Docs"."""
    rows = re.findall(r"^\| (.+?) \| (\[.*)", _text(readme).partition("\n## Docs")[2], re.MULTILINE)
    return {title: _linked(readme, links) for title, links in rows}


def _linked(page: Path, text: str) -> list[Path]:
    """The files to which some text of `page` links."""
    return [(page.parent / unquote(link)).resolve() for link in RELATIVE_LINK.findall(text)]


def _text(page: Path) -> str:
    return page.read_text(encoding="utf-8")
