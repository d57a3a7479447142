"""Model answers for the chapter on choosing the kernel."""

import numpy as np


def interaction_variance(kernel, h1, h2):
    """The variance of Delta over sigma², on a rectangle with sides of h1 and h2 length scales."""
    corners = np.array([[0, 0], [h1, 0], [0, h2], [h1, h2]])
    signs = np.array([1, -1, -1, 1])
    return signs @ kernel(corners, corners, 1.0) @ signs
