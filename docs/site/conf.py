"""Sphinx's settings. `build.py` gathers the pages."""

import re

from docutils import nodes

import dsgejax
from dsgejax.report import as_mathml

project = html_title = "dsgejax"
release = dsgejax.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sphinx = html_copy_source = False
html_math_renderer = "mathml"

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False  # so that prices stay text
myst_heading_anchors = 4
nb_execution_mode = "off"  # the notebooks hold their outputs, and the tests run them
nb_merge_streams = True

default_role = "literal"  # docstrings put code in single backticks
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "inherited-members": "object,tuple,int,Exception,BaseException,IntEnum"}
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 110


def write_mathml(display):
    """MathML is set by the browser, so the site needs no script from a network."""

    def visit(translator, node):
        markup = as_mathml(node.astext(), display)
        if not markup.startswith("<math"):
            raise ValueError(f"This is not mathematics: {node.astext()}")
        translator.body.append(f'<div class="formula">{markup}</div>' if display else str(markup))
        raise nodes.SkipNode

    return visit, None


def skip_internal(app, what, name, item, skip, options):
    return True if (getattr(item, "__doc__", None) or "").startswith("Internal") else None


def allow_plurals(app, what, name, item, options, lines):
    """reStructuredText wants a break between code and a letter that follows it, as in "`Decision`s"."""
    lines[:] = [re.sub(r"`[^`]+`(\w)?", lambda m: f"{m[0][:-1]}\\ {m[1]}" if m[1] else m[0], line) for line in lines]


def setup(app):
    app.add_html_math_renderer("mathml", write_mathml(False), write_mathml(True))
    app.connect("autodoc-skip-member", skip_internal)
    app.connect("autodoc-process-docstring", allow_plurals)
