"""Writes the files in this folder with Gmsh 4.15: pip install gmsh, then run this script."""

from contextlib import chdir, contextmanager
from pathlib import Path

import gmsh

occ, model = gmsh.model.occ, gmsh.model


@contextmanager
def geometry(size):
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    yield
    gmsh.finalize()


def generate(dimension=2):
    occ.synchronize()
    model.mesh.generate(dimension)


def save(name, version=4.1, **options):
    for key, value in {"MshFileVersion": version, "Binary": 0, "SaveAll": 0, **options}.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    with chdir(Path(__file__).parent):  # some formats record the path
        gmsh.write(name)


def make_periodic(axis, dimension):
    """For the unit square or cube."""
    faces = []
    for end in (0, 1):
        lower, upper = [-0.01] * 3, [1.01] * 3
        lower[axis], upper[axis] = end - 0.01, end + 0.01
        faces.append(
            [tag for _, tag in model.getEntitiesInBoundingBox(*lower, *upper, dimension - 1)]
        )
    shift = [float(i == j or (i, j) == (axis, 3)) for i in range(4) for j in range(4)]
    model.mesh.setPeriodic(dimension - 1, faces[1], faces[0], shift)


with geometry(0.4):  # [0, 2] × [0, 1] without [1, 2] × [½, 1], so of area 3/2
    occ.cut([(2, occ.addRectangle(0, 0, 0, 2, 1))], [(2, occ.addRectangle(1, 0.5, 0, 1, 0.5))])
    occ.addPoint(5, 5, 3)  # in no element
    generate()
    save("room-no-groups.msh")
    model.addPhysicalGroup(1, [tag for _, tag in model.getEntities(1)], name="wall")
    save("only-lines.msh")
    model.addPhysicalGroup(2, [1], name="floor")
    model.addPhysicalGroup(2, [1], name="whole room")
    for version in (2.2, 4.1):
        save(f"room-{version}.msh", version)
        save(f"room-{version}-binary.msh", version, Binary=1)
    save("room-4.0.msh", 4.0)
    save("room-save-all.msh", SaveAll=1)
    for ending in ("vtk", "mesh", "inp"):
        save(f"room.{ending}", SaveAll=1)
    save("room-binary.vtk", Binary=1)
    model.mesh.setOrder(2)
    save("room-second-order.msh", Binary=1)
    model.mesh.setOrder(1)
    model.mesh.partition(2)
    save("room-partitioned.msh")
    model.mesh.unpartition()
    model.mesh.recombine()
    save("room-quadrilaterals.msh")

with geometry(0.25):  # the unit square without a square of side 0.4
    occ.cut([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addRectangle(0.2, 0.3, 0, 0.4, 0.4))])
    occ.synchronize()
    for axis in range(2):
        make_periodic(axis, 2)
    generate()
    save("periodic-with-hole.msh")

for name, height in (("unmerged.msh", 1), ("unmatched.msh", 0.7)):
    with geometry(0.5):  # two rectangles side by side, meshed apart
        occ.addRectangle(0, 0, 0, 1, 1)
        occ.addRectangle(1, 0, 0, 1, height)
        generate()
        save(name)

with geometry(0.6):
    occ.addBox(0, 0, 0, 1, 1, 1)
    occ.synchronize()
    for axis in range(3):
        make_periodic(axis, 3)
    generate(2)
    save("cube-surface.msh", Binary=1)
    generate(3)
    save("cube.msh", Binary=1)
