"""The small open economy of Adolfson (2001), "Monetary policy with incomplete exchange rate pass-through".

Policy is set under discretion. The paper estimates nothing, so there is no recipe for data.
"""

from ._model import OBSERVED, SHOCKS, aggregate_demand, build, equations, loss
from ._tables import PARAMETERS

__all__ = ["OBSERVED", "PARAMETERS", "SHOCKS", "aggregate_demand", "build", "equations", "loss"]
