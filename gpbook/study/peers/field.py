"""The released name of ``library_comparison``. Importing it gives that very module."""

import sys

from gpbook.study.peers import library_comparison

sys.modules[__name__] = library_comparison
