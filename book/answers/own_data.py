"""Model answers for the chapter ``own_data``."""


def shuffled_fit(gp, rng):
    """The model `gp`, fitted again with the same options, but with its target `gp.y` shuffled."""
    return gp.refit(y=rng.permutation(gp.y))
