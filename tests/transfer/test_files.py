import asyncio
import dataclasses
import io

import numpy as np
import pytest
import xarray

from app.server.tab_budget import LIMITS
from app.settings import links
from app.transfer import stored
from dkengine.experiment import Experiment
from dkengine.models import DEAN_KAWASAKI, EQUATIONS, MODELS, PARTICLES
from dkengine.runs import Result, display, file_format, open_result, resume, run
from dkengine.sampling import Tally
from tests.app.visitor import text_of
from tests.runs.test_outdated_results import store
from tests.transfer.desk import SMALL, Desk, alerts

OTHER = Experiment("2 + sin(x)", 300, 12, [("cos(x)", 0.01), ("sin(x)", 0.02)])
SEED = 9


def assert_same_moments(tally, expected):
    for model in MODELS:
        assert tally.paths(model) == expected.paths(model)
        np.testing.assert_allclose(tally.estimate(model), expected.estimate(model), rtol=1e-9)
    np.testing.assert_allclose(tally.estimate("paired"), expected.estimate("paired"), rtol=1e-9)


@pytest.fixture(scope="module")
def saved():
    return run(OTHER, 300, seed=SEED)


@pytest.fixture
def desk(visit):
    return Desk(visit(SMALL, sampling=True))


def test_a_downloaded_result_opens_in_xarray_and_resumes_like_an_unbroken_run(desk, tmp_path):
    data = desk.download("result")
    with xarray.open_dataset(io.BytesIO(data)) as dataset:
        assert list(dataset.paths) == [1000] * 3
        shown = desk.state.results.of(DEAN_KAWASAKI).estimates[DEAN_KAWASAKI].value
        assert list(dataset.estimate.sel(model=DEAN_KAWASAKI)) == list(shown)
    (path := tmp_path / "result.nc").write_bytes(data)
    assert_same_moments(resume(path, 1200).tally, run(desk.state.experiment, 1200, seed=5).tally)


def test_models_with_different_path_counts_open_download_and_resume(desk, tmp_path):
    tally = run(OTHER, 200, seed=SEED, models=EQUATIONS).tally
    tally += run(OTHER, 50, seed=SEED, models=[PARTICLES]).tally
    desk.open(Result(OTHER, SEED, tally).to_bytes())
    assert "particles 50" in desk.state.notices["opened"]
    (path := tmp_path / "result.nc").write_bytes(desk.download("result"))
    assert_same_moments(open_result(path).tally, tally)
    assert_same_moments(resume(path, 400).tally, run(OTHER, 400, seed=SEED).tally)


def test_no_result_is_offered_without_paths_of_this_very_run(desk):
    earlier = desk.state.results
    desk.visitor.set(playing=False, seed=6)
    for results in (desk.state.results, earlier, None):
        desk.state.results = results
        with pytest.raises(asyncio.CancelledError):
            desk.download("result")
        assert "no paths to save" in text_of(desk.files.layout)


def test_an_opened_result_shows_its_moments_and_carries_on_as_one_run(desk, saved):
    desk.open(saved.to_bytes())
    assert (desk.state.experiment, desk.state.seed, desk.state.playing) == (OTHER, SEED, False)
    assert_same_moments(desk.state.results.tally, saved.tally)
    assert desk.state.results.tally.diagnostics() == saved.tally.diagnostics()
    assert "300 paths stored in 'run.nc'" in desk.state.notices["opened"]
    desk.visitor.set(playing=True)
    assert_same_moments(desk.state.results.tally, run(OTHER, 1000, seed=SEED).tally)


def test_the_histogram_is_a_density_of_the_new_paths(desk, saved):
    desk.open(saved.to_bytes())
    desk.visitor.set(playing=True)
    x, density = next(iter(desk.visitor.view.histogram.plot)).array().T
    assert np.sum(density) * np.diff(x)[0] == pytest.approx(1, abs=0.005)


def test_opening_the_result_on_screen_again_counts_no_path_twice(desk):
    data = desk.download("result")
    for _ in range(2):
        desk.open(data)
        assert_same_moments(desk.state.results.tally, open_result(data).tally)
    assert desk.state.results.budgets[EQUATIONS] == 4000


@pytest.mark.parametrize("change", [{"particles": 301}, {"seed": 10}, {"restarts": 99}])
def test_stored_paths_do_not_reach_another_run(desk, saved, change):
    desk.open(saved.to_bytes())
    desk.state.apply(change)
    desk.visitor.settle()
    assert desk.state.results.tally.paths(DEAN_KAWASAKI) == 0
    assert "opened" not in desk.state.notices and "run.nc" not in text_of(desk.files.layout)


def test_one_equation_alone_is_shown_and_left_as_it_is(desk):
    alone = run(OTHER, 100, seed=SEED, models=[DEAN_KAWASAKI])
    desk.open(alone.to_bytes())
    assert "cannot add to the equations' paths" in desk.state.notices["opened"]
    desk.visitor.set(playing=True)
    assert [desk.state.results.tally.paths(model) for model in EQUATIONS] == [100, 0]


def test_more_paths_than_the_page_samples_are_shown_whole(desk, saved, monkeypatch):
    monkeypatch.setattr(stored, "LIMITS", dataclasses.replace(LIMITS, max_paths=200))
    desk.open(saved.to_bytes())
    desk.visitor.set(playing=True)
    assert_same_moments(desk.state.results.tally, saved.tally)
    assert "stops at 200 paths" in desk.state.notices["opened"]


@pytest.mark.parametrize("formula", ["2 + cos(2*x)", "2 + nonsense(x)"])
def test_a_result_that_reads_differently_is_shown_and_not_continued(desk, saved, formula, tmp_path):
    path, before = tmp_path / "old.nc", desk.state.results
    result = store(path, saved, OTHER.to_toml().replace("2 + sin(x)", formula))
    said = desk.open(path.read_bytes())
    assert "cannot be continued" in said and result.outdated in said
    assert all(cell in said for row in display.cells(result.rows()) for cell in row)
    assert desk.state.results is before and desk.state.opened is None


def test_an_experiment_goes_out_and_comes_back(desk):
    experiment, data = desk.state.experiment, desk.download("experiment")
    assert "Opened the experiment" in desk.open(OTHER.to_toml().encode("utf-16"), "other.txt")
    assert desk.state.experiment == OTHER
    desk.open(data, "experiment.toml")
    assert desk.state.experiment == experiment


def test_an_opened_preset_is_known_by_its_name(visit):
    desk = Desk(visit(SMALL))
    desk.open(Experiment.load("cusp").to_toml().encode(), "mine.toml")
    assert links.write(desk.state).startswith("preset=cusp&seed=5")


def test_each_bad_file_gets_one_message_and_the_run_stays(desk, saved, monkeypatch):
    whole, fine = saved.to_bytes(), OTHER.replace(cells=1024)
    foreign = bytes(xarray.Dataset({"a": 1}).to_netcdf(engine="h5netcdf"))
    with monkeypatch.context() as patch:
        patch.setattr(file_format, "FORMAT_VERSION", file_format.FORMAT_VERSION + 1)
        newer = saved.to_bytes()
    files = [
        ("cut.nc", whole[: len(whole) // 2], "truncated"),
        ("foreign.nc", foreign, "not a dkengine result"),
        ("classic.nc", b"CDF\x01" + bytes(40), "not a dkengine result"),
        ("newer.nc", newer, "upgrade dkengine"),
        ("fine.nc", Result(fine, 1, Tally(fine)).to_bytes(), "past this server's limit"),
        ("fine.toml", fine.to_toml().encode(), "past this server's limit"),
        ("typo.toml", OTHER.to_toml().replace("cells", "cels").encode(), "did you mean cells?"),
        ("named.toml", OTHER.to_toml().replace("2 + sin(x)", "a.csv").encode(), "from disk"),
        ("table.csv", b"1\n2\n3\n", "use Choose a table"),
    ]
    before, notices = desk.state.results, desk.state.notices
    for name, data, cause in files:
        said = desk.open(data, name)
        assert f"'{name}' was not used" in said and cause in said
        assert alerts(desk.files) == 1 and "?." not in said
        assert desk.state.results is before and desk.state.notices == notices
