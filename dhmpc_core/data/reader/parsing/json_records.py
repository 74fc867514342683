"""Convert JSON or JSON Lines to a plain table, with a row per record and a column per key."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ..settings import Source
from .limits import Rows, check_size

Record = dict[str, str]

# Numbers stay as they are written, like the cells of any other format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_SPACE = re.compile(r"\s*")


def is_json(head: str) -> bool:
    """Whether a file that begins with the text `head` is JSON.

    A text table does not count just because its first line is a title such as `[Meter 1]`, or a
    single line of JSON.
    """
    if not re.match(r'\s*(\{\s*["}]|\[\s*([\[\]{]|("[^"]*"|[-\d.]+)\s*,))', head):
        return False
    with suppress(ValueError, RecursionError):
        rest = head[_DECODER.raw_decode(head, len(head) - len(head.lstrip()))[1] :]
        return rest.lstrip()[:1] in ("", "{")
    return True


def json_rows(text: str, source: Source) -> Rows | None:
    """Return the JSON's records as rows of a table, or None if it holds no list of records.

    Values outside all lists, such as a unit, become title lines above the header. Lists with
    different keys become different tables. Each row carries its record's number in place of a line
    number.
    """
    try:
        documents = list(_documents(text))
        root = documents[0] if len(documents) == 1 else documents
        lists = list(_record_lists(root, "", {}))
        title = [f"{key.replace('.', ' ')}: {value}" for key, value in _scalars(root).items()]
    except json.JSONDecodeError as error:
        cause = f"this JSON is broken ({error.msg}). Fetch it again."
        raise source.error(cause, error.lineno) from None
    except RecursionError:
        raise source.error("this JSON is nested too deeply. Keep the list of records.") from None
    lists = [found for found in lists if len(found[1]) > 1 or len(found[1][0]) > 1]
    return _rows(title, lists, source) if lists else None


def _documents(text: str) -> Iterator[Any]:
    position = 0
    while space := _SPACE.match(text, position):
        if space.end() == len(text):
            return
        document, position = _DECODER.raw_decode(text, space.end())
        yield document


def _record_lists(node: Any, path: str, inherited: Record) -> Iterator[tuple[str, list[Record]]]:
    """Yield the dotted path and the records of each innermost list of objects under `node`.

    Each record also gets the scalar values of the records that it is nested in.
    """
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _record_lists(child, f"{path}.{key}".lstrip("."), inherited)
    elif isinstance(node, list) and (items := [item for item in node if isinstance(item, dict)]):
        records = [inherited | _scalars(item) for item in items]
        inner = [
            found
            for item, record in zip(items, records, strict=True)
            for found in _record_lists(item, path, record)
        ]
        yield from inner or [(path, records)]


def _scalars(node: Any, prefix: str = "") -> Record:
    """Flatten a JSON object into a dict of its scalar values, and leave out its lists.

    The values of nested objects get dotted names such as `price.unit`.
    """
    found: Record = {}
    for key, value in node.items() if isinstance(node, dict) else ():
        if isinstance(value, dict):
            found |= _scalars(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            found[prefix + key] = "" if value is None else str(value)
    return found


def _rows(title: list[str], lists: list[tuple[str, list[Record]]], source: Source) -> Rows:
    yield from ((0, [line]) for line in title[:100])
    by_path: dict[str, list[Record]] = {}
    for path, records in lists:
        by_path.setdefault(path, []).extend(records)
    number, previous = 0, None
    for path, records in by_path.items():
        keys = list(dict.fromkeys(key for record in records for key in record))
        check_size(source, len(records), len(keys))
        label = [path] * (len(by_path) > 1)  # so that `filter` can choose among the lists
        if keys != previous:
            yield number, keys + ["list"] * len(label)
        previous = keys
        for record in records:
            yield (number := number + 1), [record.get(key, "") for key in keys] + label
