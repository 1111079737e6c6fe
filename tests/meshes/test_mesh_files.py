"""Mesh files, from disk and as uploads. Those in gmsh/ were written by Gmsh itself."""

import io
import re
from pathlib import Path

import meshio
import numpy as np
import pytest

import dkengine as dk
from dkengine.meshes import disc_mesh, reading
from dkengine.validation import limits

GMSH = Path(__file__).with_name("gmsh")
DISC = disc_mesh(2)
KEYS = {"initial": "1", "particles": 1000, "observe": [("x", 0.01)]}
TOML = 'initial = "1"\nparticles = 1000\nmesh = {}\n[[observe]]\nfunction = "x"\ntime = 0.01\n'
quick = pytest.mark.usefixtures("in_this_process")


def refusal(source, name=""):
    with pytest.raises(dk.InputError) as caught:
        dk.read_mesh(source, name)
    assert caught.value.field == "mesh"
    return caught.value.problem


def written(path, **options):
    meshio.Mesh(np.pad(DISC.points, [(0, 0), (0, 1)]), [("triangle", DISC.elements)]).write(
        path, **options
    )
    return path


def centres(mesh):
    return sorted(mesh.corners.mean(axis=1).round(6).tolist())


@quick
@pytest.mark.parametrize("path", sorted(GMSH.glob("room*")), ids=lambda path: path.name)
def test_gmsh_saves_the_same_room_in_every_way(path):
    mesh = dk.read_mesh(path)
    assert (mesh.lower, mesh.upper, mesh.name) == ((0, 0), (2, 1), path.name)
    assert mesh.volumes.sum() == pytest.approx(1.5)
    assert np.linalg.norm(np.diff(mesh.points[mesh.boundary], axis=1), axis=2).sum() == (
        pytest.approx(6)
    )
    said = {"room-quadrilaterals": "quadrilaterals were cut", "room-second-order": "made straight"}
    assert [said[path.stem] in note for note in mesh.notes] == [True] * (path.stem in said)
    if path.suffix != ".inp":
        assert dk.read_mesh(path.read_bytes(), path.name) == mesh


@quick
@pytest.mark.parametrize(("name", "volume"), [("cube.msh", 1), ("periodic-with-hole.msh", 0.84)])
def test_gmshs_periodic_meshes_close(name, volume):
    experiment = dk.Experiment(**KEYS, mesh=GMSH / name, boundary="periodic")
    mesh = experiment.mesh
    assert experiment.geometry.volume == pytest.approx(volume)
    assert (experiment.geometry.region is None) == (volume == 1)
    assert experiment.nodes == (mesh.points < 1 - 1e-6).all(axis=1).sum()
    assert dk.Experiment.from_toml(experiment.to_toml()) == experiment


@quick
def test_parts_that_were_meshed_apart_are_merged_and_the_user_is_told():
    experiment = dk.Experiment(**KEYS, mesh=str(GMSH / "unmerged.msh"))
    assert experiment.mesh.fills_box
    assert ["3 vertices were merged" in warning for warning in experiment.warnings] == [True]


@quick
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("only-lines.msh", "add a Physical Surface"),
        ("cube-surface.msh", "surface in space"),
        ("unmatched.msh", "near x = 1, .* hanging node"),
        ("write.py", "not a mesh file"),
        ("absent.msh", "no such file"),
    ],
)
def test_the_usual_mistakes_in_gmsh_are_named(name, cause):
    assert re.search(cause, refusal(GMSH / name))


@quick
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.vtu", {}),
        ("a.vtu", {"binary": False}),
        ("a.xdmf", {"data_format": "XML"}),
        *((f"a.{end}", {}) for end in ("vtk", "mesh", "xml", "vol", "obj", "off", "ply", "stl")),
    ],
)
def test_other_formats_are_read_as_uploads(tmp_path, name, options):
    content = written(tmp_path / name, **options).read_bytes()
    assert centres(dk.read_mesh(io.BytesIO(content), name.upper())) == centres(DISC)


@quick
def test_bytes_need_a_name_only_if_they_do_not_tell_their_format(tmp_path):
    path = written(tmp_path / "a.obj")
    assert dk.read_mesh(path.read_bytes(), path).name == "a.obj"
    assert "give the file's name" in refusal(path.read_bytes())
    assert dk.read_mesh(written(tmp_path / "a.vtu").read_bytes(), None) == DISC


@quick
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_text_file_may_be_saved_again_on_windows(encoding):
    text = (GMSH / "room-2.2.msh").read_text().replace("floor", "étage").replace("\n", " \r\n")
    assert dk.read_mesh(text.encode(encoding), "room.txt") == dk.read_mesh(GMSH / "room-2.2.msh")


@quick
@pytest.mark.parametrize("data_format", ["HDF", "Binary"])
def test_xdmf_finds_its_numbers_on_disk_but_never_from_an_upload(tmp_path, data_format):
    path = written(tmp_path / "disc.xdmf", data_format=data_format)
    assert dk.read_mesh(path) == DISC
    whole_paths = path.read_text().replace(">disc.h5", f">{tmp_path}/disc.h5")
    assert "an upload cannot name" in refusal(whole_paths.encode(), str(path))
    for other in set(tmp_path.iterdir()) - {path}:
        other.unlink()
    assert "put that file beside it" in refusal(path)


@quick
def test_an_upload_follows_no_include_or_entity(tmp_path):
    path = written(tmp_path / "disc.xdmf", data_format="XML")
    text = path.read_text()
    numbers = re.search(r"<Geometry.*?<DataItem.*?>(.*?)<", text, re.DOTALL)[1]
    (other := tmp_path / "numbers.txt").write_text(numbers)
    entity = f'<!DOCTYPE Xdmf [<!ENTITY e SYSTEM "{other}">]>' + text.replace(numbers, "&e;")
    include = f'<include xmlns="http://www.w3.org/2001/XInclude" parse="text" href="{other}"/>'
    for content in (entity, text.replace(numbers, include)):
        assert "damaged" in refusal(content.encode(), "disc.xdmf")
    assert "only from disk" in refusal(f"*INCLUDE, INPUT={GMSH}/room.inp".encode(), "a.inp")


@quick
def test_xdmf_with_fields_in_time_gives_its_mesh(tmp_path):
    path = tmp_path / "series.xdmf"
    with meshio.xdmf.TimeSeriesWriter(path, data_format="XML") as writer:
        writer.write_points_cells(DISC.points, [("triangle", DISC.elements)])
        for time in range(2):
            writer.write_data(time, point_data={"rho": DISC.points[:, 0]})
    assert dk.read_mesh(path.read_bytes()) == DISC


@quick
def test_what_meshio_would_leave_out_is_refused(tmp_path):
    text = written(tmp_path / "a.vtu", binary=False).read_text()
    piece = re.search("<Piece.*</Piece>", text, re.DOTALL)[0]
    assert "several pieces" in refusal(text.replace(piece, 2 * piece).encode())
    strip = re.sub(r'(Name="types".*?>\s*)5', r"\g<1>6", text)
    assert "unknown type" in refusal(strip.encode())
    fewer = re.sub(r"(\$Elements\n)\d+", r"\g<1>30", (GMSH / "room-2.2.msh").read_text())
    assert "as many elements as it says" in refusal(fewer.encode())
    more = re.sub(r"(\$Nodes\n\d+) ", r"\1 1", (GMSH / "room-4.1.msh").read_text())
    assert "as many nodes as it says" in refusal(more.encode())


@quick
@pytest.mark.parametrize("name", ["2.2.msh", "2.2-binary.msh", "4.1.msh", "4.1-binary.msh"])
def test_a_file_that_is_cut_short_gets_one_message(name, capfd):
    content = (GMSH / f"room-{name}").read_bytes()
    for length in range(0, len(content) - 2, 97):
        assert re.search("damaged|empty|no elements", refusal(content[:length], name))
    assert capfd.readouterr() == ("", "")


def test_a_file_is_read_in_a_process_of_its_own():
    assert dk.read_mesh(GMSH / "room-4.1.msh").volumes.sum() == pytest.approx(1.5)


def test_a_header_cannot_make_the_reader_take_the_machines_memory(capfd):
    content = (GMSH / "room-2.2-binary.msh").read_bytes()
    assert "too large to read" in refusal(content.replace(b"$Nodes\n", b"$Nodes\n2000000", 1))
    assert capfd.readouterr() == ("", "")


def test_reading_has_limits_of_time_and_size(monkeypatch):
    monkeypatch.setattr(reading, "SECONDS", 0)
    assert "too large to read" in refusal(GMSH / "room-2.2.msh")
    monkeypatch.setattr(limits, "MESH_BYTES", 1000)
    assert "past the limit" in refusal(GMSH / "room-2.2.msh")


@quick
def test_an_experiment_file_names_a_mesh_beside_it(tmp_path):
    written(tmp_path / "dish.vtu")
    (path := tmp_path / "a.toml").write_text(TOML.format('{ file = "dish.vtu", refine = 1 }'))
    experiment = dk.Experiment.load(path)
    assert len(experiment.mesh.elements) == 4 * len(DISC.elements)
    path.write_text(TOML.format('"dish.vtu"'))
    assert dk.Experiment.load(path).mesh == DISC
    (tmp_path / "dish.vtu").unlink()
    assert dk.Experiment.from_toml(experiment.to_toml()) == experiment


@pytest.mark.parametrize("form", ["'{}'", "{{ file = '{}' }}", "{{ shape = 'disc', file = '{}' }}"])
def test_the_text_of_an_experiment_names_no_mesh_file(form):
    path = GMSH / "room-4.1.msh"
    with pytest.raises(dk.InputError, match="only in an experiment file opened from disk"):
        dk.Experiment.from_toml(TOML.format(form.format(path)))
    with pytest.raises(dk.InputError, match="read_mesh"):
        dk.Experiment.load("disc").replace(mesh=str(path))
