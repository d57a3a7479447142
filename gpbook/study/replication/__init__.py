"""Rerun the paper from the authors' files, and judge the run: what `gpcore replicate` does."""
