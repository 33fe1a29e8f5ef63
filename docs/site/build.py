"""Build the manual as a site: `./run python docs/site/build.py [FOLDER]`. Any warning fails the build.

The pages stay plain Markdown with links that work in the repository. They are gathered here with the README, the
notebooks and a reference made from the docstrings, and handed to Sphinx.
"""

import inspect
import re
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

import dsgejax as dj

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SECTIONS = {
    "Learn": "tutorial trends dynare",
    "Guide": "writing-models data downloads estimation samples analysis results reporting",
    "Further": "breaks policy nonlinear nonlinear-estimation matching moments sensitivity batches",
    "Notebooks": "",
    "Published models": "replications",
    "Reference": "api commands matlab",
    "Inside": "methods kernel benchmarks contributing",
}
LINK = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)(#[^)\s]*)?\)")


def gather(source: Path) -> None:
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    pending, done = list(pages), set()
    while pending:
        path = pending.pop()
        if path in done:
            continue
        done.add(path)
        target = source / path.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix not in (".md", ".ipynb"):
            shutil.copy(path, target)
            continue
        text = path.read_text("utf-8")
        linked = [(path.parent / found[1]).resolve() for found in LINK.finditer(text)]
        pending += [file for file in linked if file.is_file()]
        text = LINK.sub(lambda found, path=path: for_site(path, found), text)
        is_listed = path in pages or path.suffix == ".ipynb"
        target.write_text(text if is_listed else f"---\norphan: true\n---\n{text}", "utf-8")
    readme = source / "README.md"
    (source / "index.md").write_text(readme.read_text("utf-8") + contents(source), "utf-8")
    readme.unlink()
    write_reference(source)


def for_site(page: Path, link: re.Match[str]) -> str:
    """A site has no listing of a folder, so a link to one leads to the page that stands for it."""
    target = (page.parent / link[1]).resolve()
    if target == ROOT / "README.md":
        return f"](/index.md{link[2] or ''})"
    if target == ROOT / "notebooks":
        return f"](/notebooks/{min(path.name for path in target.glob('*.ipynb'))})"
    if target.is_dir() and ROOT / "models" in (target, *target.parents):
        return "](/docs/replications.md)"
    return link[0]


def contents(source: Path) -> str:
    """The side bar. A page that no section names joins "Further"."""
    sections = {title: [f"docs/{name}" for name in names.split()] for title, names in SECTIONS.items()}
    named = {name for names in sections.values() for name in names}
    sections["Further"] += sorted({f"docs/{path.stem}" for path in source.glob("docs/*.md")} - named)
    sections["Notebooks"] += sorted(f"notebooks/{path.stem}" for path in source.glob("notebooks/*.ipynb"))
    sections["Published models"] += sorted(f"docs/models/{path.stem}" for path in source.glob("docs/models/*.md"))
    return "".join(toctree(names, f":caption: {title}\n") for title, names in sections.items())


def toctree(names: list[str], options: str = "") -> str:
    return "\n```{toctree}\n:hidden:\n" + options + "\n".join(["", *names, "```", ""])


def write_reference(source: Path) -> None:
    """A page for each row of the table in api.md, whose names become links to it."""
    page = source / "docs" / "api.md"
    (source / "reference").mkdir()
    lines, stems, seen = page.read_text("utf-8").split("\n"), [], set()
    for place, line in enumerate(lines[: lines.index("## Arguments")]):
        names = [name for name in re.findall(r"`(\w+)`", line) if name in dj.__all__ and name not in seen]
        if not line.startswith("| ") or not names:
            continue
        seen.update(names)
        title = re.sub(r"\[(.*)\]\(.*\)", r"\1", line.split("|")[1]).strip()
        stems.append(re.sub(r"\W+", "-", title.lower()))
        text = "\n\n".join([f"{title}\n{'=' * len(title)}", *map(directives, names)])
        (source / "reference" / f"{stems[-1]}.rst").write_text(text + "\n", "utf-8")
        lines[place] = re.sub(rf"`({'|'.join(names)})`", r"{py:obj}`~dsgejax.\1`", line)
    if missing := set(dj.__all__) - seen:
        sys.exit(f"The table in docs/api.md lacks {', '.join(sorted(missing))}.")
    page.write_text("\n".join(lines) + toctree([f"/reference/{stem}" for stem in stems]), "utf-8")


def directives(name: str) -> str:
    item = getattr(dj, name)
    if not inspect.ismodule(item):
        kind = "autoclass" if inspect.isclass(item) else "autofunction"
        return f".. currentmodule:: dsgejax\n\n.. {kind}:: {name}"
    own = [key for key, value in vars(item).items() if getattr(value, "__module__", "") == item.__name__]
    members = {key: getattr(item, key) for key in getattr(item, "__all__", own) if not key.startswith("_")}
    # Members are named as users reach them, wherever their module lies.
    sys.modules.setdefault(f"dsgejax.{name}", item)
    entries = [
        f".. {'autoclass' if inspect.isclass(member) else 'autofunction'}:: {key}"
        for key, member in members.items()
        if not (name == "errors" and key in dj.__all__)
    ]
    return "\n\n".join([f".. py:module:: dsgejax.{name}", *entries])


def main(out: Path) -> int:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source")
        gather(source)
        return build_main(["-q", "-W", "-c", str(HERE), "-d", f"{folder}/doctrees", str(source), str(out)])


if __name__ == "__main__":
    out = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build" / "site"
    if status := main(out):
        sys.exit(status)
    print(f"Open {out / 'index.html'}")
