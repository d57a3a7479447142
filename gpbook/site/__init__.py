"""Build the book, its hand-out and its PDF. The command line is the public interface."""


class BookError(ValueError):
    """A request that cannot be met, or a build that failed, with a message for the user."""
