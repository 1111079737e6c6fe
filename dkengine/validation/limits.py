"""The largest input that the engine accepts."""

PARTICLES = 10**12
SAMPLED_PARTICLES = 10**7
NODES = 2**21
FACTOR_ENTRIES = 10**8  # in the sparse factors of elements at walls
MESH_ELEMENTS = 10**6  # and as many vertices
MESH_BYTES = 64 * 10**6  # of a mesh file, and of a packed mesh in an experiment file
STEPS = 10**6
OBSERVATIONS = 8
TOTAL_POWER = 8
FORMULA_LENGTH = 2000
FORMULA_DEPTH = 50
TABLE_NUMBERS = 350_000  # in an experiment, so that its file is within the next limit
FILE_BYTES = 10 * 10**6
SEED = 2**63 - 1
