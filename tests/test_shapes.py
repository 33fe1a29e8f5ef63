import numpy as np
import pytest

from dsgejax import linalg
from dsgejax.filtering._state_space import Belief, update


def test_a_wrong_shape_is_caught_in_arguments_and_in_records():
    with pytest.raises(TypeError, match="solve_stein"):
        linalg.solve_stein(np.eye(2), np.eye(3), np.ones((3, 2)))
    crooked = Belief(np.zeros((2, 1)), np.eye(3), np.zeros((1, 1)), np.array(False))
    with pytest.raises(TypeError, match="belief"):
        update(crooked, np.ones((3, 2)), None, np.ones(1), 1)
