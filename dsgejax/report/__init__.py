"""Charts, tables and the HTML page of a fit.

A chart is a plain record, which matplotlib draws for `.plot()` and an SVG writer for the page.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._equations import model_as_html, model_as_latex
    from ._frontier import plot_frontiers
    from ._matching import plot_match
    from ._mathml import as_mathml
    from ._page import write_report
    from ._paper import PosteriorTable, posterior_table
    from ._plots import plot
    from ._posterior import plot_mode_check, plot_posterior, plot_prior, plot_priors
    from ._run_page import run_page
    from ._sliders import sliders
    from ._tables import as_frame, to_csv, to_latex
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
