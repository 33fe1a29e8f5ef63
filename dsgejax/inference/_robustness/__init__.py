"""How a posterior would change, told from the draws that are already made."""

from ._reweight import Reweighted, reweight
from ._slopes import posterior_sensitivity

__all__ = ["Reweighted", "posterior_sensitivity", "reweight"]
