"""What makes the book: the study, the site and the course. It imports gpcore."""

import gpcore  # noqa: F401  (it makes the old names of modules importable)
