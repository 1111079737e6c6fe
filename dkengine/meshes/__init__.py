"""Users' meshes: reading, checking, generating and refining them."""

from dkengine.meshes.checked_mesh import CheckedMesh
from dkengine.meshes.generators import disc_mesh, irregular_mesh, two_rooms_mesh
from dkengine.meshes.location import locate
from dkengine.meshes.plain_data import mesh_to_dict
from dkengine.meshes.refinement import refined

__all__ = [
    "CheckedMesh",
    "disc_mesh",
    "irregular_mesh",
    "locate",
    "mesh_to_dict",
    "refined",
    "two_rooms_mesh",
]
