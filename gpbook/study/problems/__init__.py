"""What is fitted: test functions, designs, and the paper's problems."""

from gpbook.study.problems.paper import Problem, is_polynomial, load_problems, load_repetitions

__all__ = ["Problem", "is_polynomial", "load_problems", "load_repetitions"]
