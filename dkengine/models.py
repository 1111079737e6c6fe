"""The names of the three models."""

PARTICLES = "particles"
DEAN_KAWASAKI = "dean-kawasaki"
LINEARISED = "linearised"

EQUATIONS = (DEAN_KAWASAKI, LINEARISED)
MODELS = (PARTICLES, *EQUATIONS)
