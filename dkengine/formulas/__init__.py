"""Formulas as people type or paste them, read by a grammar and never run as code.

text → (notations) → tree → (calculus, heat) → values, and tree → LaTeX or plain text
"""

from dkengine.formulas.formula import Formula, parse

__all__ = ["Formula", "parse"]
