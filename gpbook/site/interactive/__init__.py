"""The book's interactive figures.

Each function displays an ordinary figure, then a small inline script that replaces it with one
the reader can move. Where scripts do not run (print, an untrusted notebook), the ordinary figure
stays. Nothing is fetched, so the pages work from a folder on disk.
"""

from gpbook.site.interactive._figures import (
    jitter_explorer,
    likelihood_explorer,
    observation_explorer,
    posterior_explorer,
)

__all__ = ["jitter_explorer", "likelihood_explorer", "observation_explorer", "posterior_explorer"]
