"""Scharfetter and Gummel's scheme: finite volumes whose flux is exact for a constant drift.

Without forces it is `fv`. Its steady mean field is exp(−V/D) on any grid.
"""

from dataclasses import replace

from dkengine.schemes.fv import FV

SG = replace(FV, name="sg", title="Scharfetter–Gummel", fitted=True)
