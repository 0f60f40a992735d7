"""`make reference`: write reference.md from the docstrings of the public names."""

import inspect
import re
from pathlib import Path
from typing import Any

import matchbench as mb

HEAD = """# Reference

Every public name, from its docstring; `make reference` writes this page. The examples follow `import matchbench as mb`,
`import networkx as nx` and `import numpy as np`.
"""


def _call(name: str, thing: Any) -> str:
    if inspect.isclass(thing) and "Parameters" not in thing.__doc__:
        return name
    signature = inspect.signature(getattr(thing, "py_func", thing))
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def _section(title: str, body: str) -> str:
    if title == "Parameters":
        items = re.findall(r"^(\S.*)\n((?: +.*\n?)+)", body, re.MULTILINE)
        return "\n".join(f"- `{names}`: {' '.join(text.split())}" for names, text in items)
    return f"```pycon\n{body}\n```" if title == "Examples" else f"**{title}.** {body}"


def page() -> str:
    entries = [HEAD]
    for name in sorted(
        mb.__all__, key=lambda name: (".api." not in getattr(mb, name).__module__, getattr(mb, name).__module__)
    ):
        meaning, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(getattr(mb, name)))
        sections = map(_section, rest[::2], rest[1::2])
        entries.append("\n\n".join([f"## {name}", f"`{_call(name, getattr(mb, name))}`", meaning, *sections]) + "\n")
    return "\n".join(entries)


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page())
