"""The study in the software of 2021: ``python -m gpbook.study.vintage``, or ``make study-2021``.

The authors' versions need Python 3.7, where gpcore cannot be imported. So `worker.py` runs there
as a script, and makes its fits with four files of `methods`: `schemes.py`, `gpy_model.py`,
`estimate.py` and `overflow.py`. They are the very files that make today's fits. Any difference
between the two sets of records therefore comes from the libraries.
"""
