"""Run notebooks at full size and store their outputs: `./run python notebooks/refresh.py [NOTEBOOK ...]`."""

import base64
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, resources=resources, record_timing=False).execute()
    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if tidy(output)]
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


def tidy(output: nbformat.NotebookNode) -> bool:
    """Make an output small and free of this computer's paths, and say whether anything is left of it."""
    if output.output_type == "stream":
        # Of the messages only dsgejax's own warnings stay, without the file and the line that raised them.
        if output.name == "stderr":
            output.text = "".join(re.findall(r"(?:Dsge|Result)Warning: .*\n", output.text))
        return bool(output.text.strip())
    data = output.data
    if "image/png" in data:
        picture = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).convert("RGB")
        buffer = io.BytesIO()
        picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png", optimize=True)
        data["image/png"] = base64.b64encode(buffer.getvalue()).decode()
    # A widget needs a running kernel. Other readers get its picture, and a progress bar has none.
    was_widget = data.pop("application/vnd.jupyter.widget-view+json", None)
    if richest := next((kind for kind in ("image/png", "image/svg+xml", "text/html") if kind in data), None):
        output.data = {richest: data[richest]}
    return bool(richest or not was_widget) and not re.fullmatch(r"<pre[^>]*>\s*</pre>\s*", data.get("text/html", ""))


if __name__ == "__main__":
    os.environ.pop("DSGEJAX_QUICK", None)
    for name in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(Path(name))
