"""How results are scored."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from imaxfs_ros.arrays import Ints


def misclassification(truth: Ints, labels: Ints) -> float:
    """Per cent of matches mislabelled under the best one-to-one matching; outlier matches only outlier."""
    table = np.zeros((truth.max() + 1, labels.max() + 1), int)
    np.add.at(table, (truth, labels), 1)
    structures = table[1:, 1:]
    right = table[0, 0] + structures[linear_sum_assignment(structures, maximize=True)].sum()
    return float(100 * (1 - right / len(truth)))
