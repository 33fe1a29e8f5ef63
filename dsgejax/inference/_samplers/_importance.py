"""Starting points by importance resampling, as in section 11.10 of Gelman, Carlin, Stern and Rubin (2004)."""

import numpy as np
from jaxtyping import Float
from scipy.special import logsumexp

from .._problem import Problem
from .._schedule import Steps, each_lane
from .._search import Peak, settle

_STREAM = 13  # of `Problem.generator`
_FEWEST_POINTS, _POINTS_A_CHAIN = 1000, 25
_SCALES = (0.8, 1.0, 1.5, 2.5)


def resampled_starts(problem: Problem, peaks: list[Peak], count: int) -> Steps[Float[np.ndarray, "start estimated"]]:
    """At most `count` distinct points, drawn by their weights from a mixture of wider and narrower normals."""
    generator = problem.generator(_STREAM)
    normals = [(np.asarray(peak.point.position), scale * peak.root) for peak in peaks for scale in _SCALES]
    shape = -(-max(_FEWEST_POINTS, _POINTS_A_CHAIN * count) // len(normals)), len(problem.start)
    points = np.concatenate([centre + generator.normal(size=shape) @ root.T for centre, root in normals])
    log_densities = [
        -np.sum(np.linalg.solve(root, (points - centre).T) ** 2, axis=0) / 2 - np.linalg.slogdet(root)[1]
        for centre, root in normals
    ]
    measured = yield from each_lane(settle, [(problem.target, point[None]) for point in points])
    log_weights = -np.array([point.value for point in measured]) - logsumexp(log_densities, axis=0)
    # The largest weights after Gumbel noise are a sample without replacement.
    keys = np.where(np.isfinite(log_weights), log_weights + generator.gumbel(size=len(points)), -np.inf)
    order = np.argsort(-keys)[:count]
    return np.asarray(points[order[np.isfinite(keys[order])]])
