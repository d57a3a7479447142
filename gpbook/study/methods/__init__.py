"""What a method is, and the methods: the paper's schemes on GPy, their variants, and gpcore's fit.

This file also runs under Python 3.7: see `gpbook.study.vintage`.
"""
