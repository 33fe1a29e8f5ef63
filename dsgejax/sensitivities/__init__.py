"""What drives a result, and what the data can tell apart.

Local and global sensitivity, identification, determinacy, and how a posterior moves with its priors.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._determinacy import determinacy_map, determinacy_margin
    from ._global import GlobalSensitivity, global_sensitivity
    from ._identification import Identification, identification
    from ._local import delta_method, sensitivity
    from ._reweight import Reweighted, reweight
    from ._slopes import posterior_sensitivity
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
