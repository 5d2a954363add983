"""The discounted Kalman filters. They know nothing of ROS, robots or metres."""

from dkf_seek_ros.estimation.exact import ExactFilter, exact_memory
from dkf_seek_ros.estimation.prior import SmoothPrior
from dkf_seek_ros.estimation.sparse import SparseFilter, sparse_memory
from dkf_seek_ros.estimation.weights import External, Internal, Undisturbed, Weighting

__all__ = [
    "ExactFilter",
    "External",
    "Internal",
    "SmoothPrior",
    "SparseFilter",
    "Undisturbed",
    "Weighting",
    "exact_memory",
    "sparse_memory",
]
