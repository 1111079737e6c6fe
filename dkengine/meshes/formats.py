"""The formats of mesh files, and what each needs before meshio reads it rightly."""

import re
import struct
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from dkengine.errors import InputError
from dkengine.meshes.checked_mesh import FIELD
from dkengine.validation import limits
from dkengine.validation.values import shown

# meshio's module for each ending. These formats name no other file, or are kept from doing so.
FORMATS = {
    ".msh": "gmsh",
    ".vtu": "vtu",
    ".vtk": "vtk",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".mesh": "medit",
    ".xml": "dolfin",
    ".vol": "netgen",
    ".su2": "su2",
    ".obj": "obj",
    ".off": "off",
    ".ply": "ply",
    ".stl": "stl",
}
# These can name other files, so they are read only from disk.
DISK_FORMATS = {".inp": "abaqus", ".med": "med", ".bdf": "nastran", ".nas": "nastran"}
SIGNS = {b"$MeshFormat": ".msh", b"<VTKFile": ".vtu", b"<Xdmf": ".xdmf", b"# vtk Data": ".vtk"}
ADVICE = {
    **dict.fromkeys((".geo", ".step", ".stp", ".iges", ".brep"), "mesh it with Gmsh first"),
    **dict.fromkeys((".h5", ".hdf5"), "give the .xdmf file beside it"),
    **dict.fromkeys((".zip", ".gz"), "unpack it first"),
    **dict.fromkeys(DISK_FORMATS, "that format is read only from disk, so convert it to VTU"),
}


class DamagedFileError(Exception):
    """Its text completes the sentence "The file is damaged: …"."""


def unreadable(cause: str = "") -> InputError:
    return InputError(
        FIELD,
        f"the file is damaged, or in a form that cannot be read{cause and f' ({cause})'}; "
        "save the mesh again, as Gmsh 4.1 or VTU",
    )


def too_large() -> InputError:
    return InputError(
        FIELD,
        "the file is damaged, or its mesh is too large to read; "
        f"save it again, with at most {limits.MESH_ELEMENTS:,} elements",
    )


def ending_of(content: bytes, name: str, on_disk: bool) -> str:
    """The ending of the file's format, by its first lines or else by its name."""
    named = Path(name).suffix.lower()
    ending = next((ending for sign, ending in SIGNS.items() if sign in content[:2000]), named)
    if ending in FORMATS or (on_disk and ending in DISK_FORMATS):
        return ending
    if not name:
        raise InputError(
            FIELD,
            "its first lines do not tell its format; give the file's name as well, as in "
            'dk.read_mesh(content, "room.stl")',
        )
    fix = ADVICE.get(ending, "save the mesh as Gmsh (.msh), VTU or XDMF")
    raise InputError(FIELD, f"{shown(name)} is not a mesh file that can be read; {fix}")


def _section(content: bytes, name: bytes) -> bytes:
    start = re.search(rb"\$%b[ \t\r]*\n" % name, content)
    if not start or (end := content.find(b"$End" + name, start.end())) < 0:
        raise DamagedFileError(f"it has no whole ${name.decode()} section")
    return content[start.end() : end]


def _plain_lines(text: bytes) -> bytes:
    return b"".join(line + b"\n" for line in map(bytes.strip, text.splitlines()) if line)


def _check_lines(section: bytes, things: str, lines_each: int) -> None:
    """meshio trusts the first line's count, and would drop or invent the difference unnoticed."""
    *blocks, count = map(int, section[: section.index(b"\n")].split()[:2])
    if section.count(b"\n") != 1 + sum(blocks) + lines_each * count:
        raise DamagedFileError(f"it does not hold as many {things} as it says")


def bare_gmsh(content: bytes) -> bytes:
    """The nodes and elements alone. meshio fails on some valid physical groups and partitions."""
    if b"$MeshFormat" not in content:
        raise InputError(
            FIELD, "the file does not begin as Gmsh's do; save the mesh as Gmsh 4.1, VTU or XDMF"
        )
    header = re.sub(rb"^4 ", b"4.0 ", _section(content, b"MeshFormat").lstrip())
    if b"$ParametricNodes" in content:
        raise DamagedFileError("parametric nodes")
    if not re.search(rb"\$Elements", content) and re.search(rb"\$End\w+\s*\Z", content[-100:]):
        raise InputError(FIELD, "the file holds no elements; mesh the region, and then save it")
    nodes, elements = (_section(content, name) for name in (b"Nodes", b"Elements"))
    version, binary, size = header.split()[:3]
    if binary == b"0":
        nodes, elements = _plain_lines(nodes), _plain_lines(elements)
        _check_lines(nodes, "nodes", 2 if version == b"4.1" else 1)
        _check_lines(elements, "elements", 1)
    elif (version, size) == (b"4.1", b"8"):
        blocks, count = struct.unpack_from("=2Q", nodes)
        if len(nodes) < 32 + 20 * blocks + 32 * count:
            raise DamagedFileError("it does not hold as many nodes as it says")
    sections = {b"MeshFormat": header, b"Nodes": nodes, b"Elements": elements}
    return b"".join(b"$%b\n%b$End%b\n" % (name, text, name) for name, text in sections.items())


def bare_vtk(content: bytes) -> bytes:
    """Without the fields. meshio fails on the groups that Gmsh writes there in binary."""
    return re.split(rb"(?<=\n)(?:CELL|POINT)_DATA \d", content, maxsplit=1)[0]


def check_vtu(content: bytes) -> None:
    """Of several pieces, meshio would keep the cells of the last."""
    if len(re.findall(rb"<Piece\s", content)) > 1:
        raise InputError(
            FIELD, "the file has several pieces; merge them (in ParaView, with Merge Blocks)"
        )


def _only_grid(root: Element) -> Element:
    """The grid with the mesh. Others hold its tags, or its fields at later times."""
    grids = root.findall(".//Grid[Topology][Geometry]")
    timed = set(root.iterfind(".//Grid[@CollectionType='Temporal']/Grid"))
    if not grids:
        raise DamagedFileError("it has no grid with a Topology and a Geometry of its own")
    if len(untimed := [grid for grid in grids if grid not in timed]) > 1:
        raise InputError(FIELD, f"the file holds {len(untimed)} meshes; save one of them alone")
    return (untimed or grids)[0]


def _data_item(holder: Element, folder: Path | None) -> Element:
    """A new item with the same numbers. Without a `folder`, they must stand in the file itself."""
    if len(holder) != 1 or holder[0].tag != "DataItem" or len(holder[0]):
        raise DamagedFileError(f"its {holder.tag} is not one plain DataItem")
    given = holder[0]
    kind, text = given.get("Format", "XML"), (given.text or "").strip()
    item = Element("DataItem", Format=kind, Dimensions=given.attrib["Dimensions"])
    if kind == "XML":
        item.attrib |= {"DataType": "Float", "Precision": "8"}
        item.text = text
        return item
    if folder is None:
        raise InputError(
            FIELD,
            "this XDMF file keeps its numbers in another file, which an upload cannot name; "
            'save the mesh as VTU, or in meshio with data_format="XML"',
        )
    name, colon, inner = text.rpartition(":") if kind == "HDF" else (text, "", "")
    if not (folder / name).is_file():
        raise InputError(FIELD, f"its numbers are in {shown(name)}; put that file beside it")
    item.attrib |= {
        k: given.get(k, "") for k in ("DataType", "NumberType", "Precision") if given.get(k)
    }
    item.text = f"{(folder / name).absolute()}{colon}{inner}"
    return item


def bare_xdmf(content: bytes, folder: Path | None) -> bytes:
    """A new file with the mesh alone, so with no include, entity or reference to follow."""
    grid = _only_grid(ElementTree.fromstring(content))
    root = Element("Xdmf", Version="3.0")
    bare = ElementTree.SubElement(ElementTree.SubElement(root, "Domain"), "Grid")
    for part in (part for part in grid if part.tag in ("Topology", "Geometry")):
        kind = part.get(f"{part.tag}Type") or part.get("Type") or "XYZ"
        if part.get("BaseOffset", "0") != "0":
            raise DamagedFileError("its Topology has a BaseOffset, which cannot be read")
        kind = kind.upper() if part.tag == "Geometry" else kind.capitalize()
        ElementTree.SubElement(bare, part.tag, Type=kind).append(_data_item(part, folder))
    return ElementTree.tostring(root)
