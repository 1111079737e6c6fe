"""Formulas as people type or paste them, read by a grammar and never run as code.

text → tokens → syntax → tree → (calculus, heat) → values, and tree → LaTeX
"""

from dkengine.formulas.formula import Formula, parse

__all__ = ["Formula", "parse"]
