"""One colour for each scheme, in every figure of the chapters on the paper.

The paper's recipe (log, the grid start, restarts) is always C0, and GPy's default always C1.
"""

COLOURS = {
    **dict.fromkeys(("log", "grid", "restarts", "improved"), "C0"),
    **dict.fromkeys(("invsoftplus", "default"), "C1"),
    "invsoftplus_std": "C2",
    "profiled": "C3",
    "moments": "C4",
    "multi-start": "C6",
}
