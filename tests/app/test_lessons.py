import re

import pytest

from app.lessons.lesson import parse
from app.lessons.library import VARIABLE, read_library
from app.settings import links
from tests.app.visitor import html_of, text_of

SIX = ["particles", "fluctuations", "linearising", "convergence", "breakdown", "two-dimensions"]
LESSON = """# Mine

## Fewer cells
Some text.

```link
preset=cusp&cells=16
```

### Predict
What now?
### Look
At the path.
### Answer
It is coarse.
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    return tmp_path


def panel_of(visitor):
    return visitor.page.panel.visible.layout


def test_a_step_is_predicted_run_and_revealed_and_stays_in_the_link(visit):
    visitor = visit("panel=lessons&theme=dark&fluctuation=1&particles=999")
    panel, state = panel_of(visitor), visitor.state
    for control in ("Convergence in $h$, and higher order", "Next", "Next"):
        visitor.use(control)
    assert "Step 3 of 5" in text_of(panel) and "it is the floor" not in text_of(panel)
    assert state.experiment.particles == 999
    visitor.use("Run this step")
    assert (state.view, state.experiment.scheme, state.particles) == ("error-budget", "fd4", 8211)
    assert (state.theme, state.panel, state.fluctuation) == ("dark", "lessons", False)
    visitor.use("Show the answer")
    assert "it is the floor" in text_of(panel)
    assert html_of(panel_of(visit(links.write(state)))) == html_of(panel)
    visitor.use("Back")
    assert (state.step, state.answer) == (2, False)


def test_a_file_dropped_in_is_a_lesson_at_once(visit, folder):
    visitor = visit("panel=lessons&lesson=my-own&step=9")
    assert "'my-own' is unknown" in text_of(panel_of(visitor))
    (folder / "07 My own.md").write_text(LESSON.replace("=16", "=16\nseed=soon"))
    visitor.use("From particles to a density")
    visitor.use("All lessons")
    visitor.use("Mine")
    visitor.use("Run this step")
    assert (visitor.state.preset, visitor.state.cells) == ("cusp", 16)
    assert "seed: must be a whole number" in visitor.state.notices["link"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_lessons_are_read_as_editors_save_them(folder, encoding):
    (folder / "mine.md").write_bytes(LESSON.replace("\n", "\r\n").encode(encoding))
    (folder / "README.md").write_text("Notes on this folder.")
    library = read_library()
    assert library.lessons["mine"] == parse(LESSON) and not library.problems


@pytest.mark.parametrize(
    "link",
    [
        "http://localhost:5006/app?preset=cusp&initial=2%2Bcos%28x%29",
        "http://localhost:5006/app#preset=cusp&initial=2%2Bcos%28x%29",
        "preset = cusp\n\n  initial = 2+cos(x)",
    ],
)
def test_a_link_may_be_pasted_or_typed(link):
    (step,) = parse(LESSON.replace("preset=cusp&cells=16", link)).steps
    assert step.query == {"preset": "cusp", "initial": "2+cos(x)"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"# Mine", b"Mine", "line 1: a lesson starts with its title"),
        (b"## Fewer", b"Fewer", "the lesson has no step"),
        (b"```link", b"```", "line 3: the step 'Fewer cells' has 0 links"),
        (b"### Look", b"### Loko", "line 12: the part 'loko' is unknown; did you mean look?"),
        (b"### Look", b"### Answer", "line 14: the part 'answer' is repeated"),
        (b"It is coarse.", b"", "has nothing under ### Answer"),
        (b"Some", rb"$\frac{1}{2$", "line 4: the braces"),
        (b"Some", rb"$\style{color:red}{x}$", "line 4: the TeX command 'style'"),
        (b"Some", rb"$$\text{\href{x}{y}}$$", "the TeX command 'href'"),
        (b"Some", rb"$\begin {empheq}x$", "the TeX command 'begin'"),
        (b"Some", b"Caf\xe9", "line 4: a letter cannot be read; save the file as UTF-8"),
        (b"Some", b"long " * 200_000, "split it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_gets_a_message_and_harms_nothing(folder, old, new, message):
    (folder / "broken.md").write_bytes(LESSON.encode().replace(old, new))
    (folder / "sound.md").write_text(LESSON)
    library = read_library()
    (problem,) = library.problems
    assert problem.startswith("broken.md") and message in problem
    assert list(library.lessons)[:6] == SIX and "sound" in library.lessons


def test_a_missing_folder_is_named_in_the_panel(visit, folder):
    folder.rmdir()
    text = text_of(panel_of(visit("panel=lessons")))
    assert f"{VARIABLE}: no such file or directory" in text and "Two dimensions" in text


def test_html_pictures_and_addresses_stay_text():
    text = '<img src="/a.png"> ![a cat](/b.png) [notes](/c) <http://localhost/d> $a<b\\,c$'
    source = parse(LESSON.replace("Some text.", text)).steps[0].text
    assert set(re.findall(r"<(\w+)", source)) == {"p", "span"}
    assert "notes (/c)" in source and "a cat" in source and r"\(a\lt b\,c \)" in source


def test_only_checked_mathematics_reaches_mathjax():
    text = r"`$$\style{x}{y}$$` and \\(\href{x}{y}\\) and \$\$5\$\$"
    source = parse(LESSON.replace("Some text.", text)).steps[0].text
    assert "href" in source and not {"$", "\\"} & set(source)
