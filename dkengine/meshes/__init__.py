"""Users' meshes: reading, checking, generating and refining them.

file → (formats, reading_process) → simplices → checks → periodic
"""

from dkengine.meshes.checked_mesh import CheckedMesh
from dkengine.meshes.formats import FORMATS
from dkengine.meshes.generators import disc_mesh, irregular_mesh, two_rooms_mesh
from dkengine.meshes.location import locate
from dkengine.meshes.plain_data import mesh_to_dict
from dkengine.meshes.reading import read_mesh
from dkengine.meshes.refinement import refined

MESH_ENDINGS = tuple(FORMATS)  # of the files that may be uploaded

__all__ = [
    "MESH_ENDINGS",
    "CheckedMesh",
    "disc_mesh",
    "irregular_mesh",
    "locate",
    "mesh_to_dict",
    "read_mesh",
    "refined",
    "two_rooms_mesh",
]
