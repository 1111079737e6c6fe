"""The panel beside the plots: the list of lessons, or one step of a lesson."""

from functools import partial
from pathlib import Path
from typing import Any

from dkengine.errors import InputError
from dkengine.validation.values import shown, suggestion

from ..frame.view import View
from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings import links
from ..settings.page_state import State
from ..ui.form import Form
from ..ui.html import Content, Html, tag
from ..ui.layout import grid
from ..ui.widgets import button, note
from .lesson import Lesson, Step
from .library import Library, read_library

STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
# A step leaves these as the visitor has them, and resets every other setting that it does not name.
KEPT = ("theme", "presenter", "embed", "panel", "lesson", "step", "answer")
INTRODUCTION = "In each step, make your prediction first. Then run it, look, and check the answer."


def _part(kind: str, title: str, text: Html) -> Html:
    return tag(f"section.{kind}", tag("h4", title), text)


class Lessons(View):
    restarts_on = ("lesson",)
    adjusts_on = ("step", "answer")

    def __init__(self, state: State, work: JobGroup) -> None:
        super().__init__(state, work)
        self.library: Library | None = None
        self.form = Form(self._describe, stylesheets=[STYLE])
        self.layout = grid(self.form)

    def start(self) -> None:
        self.work.run(read_library, self._arrive, Priority.LIVE)

    def adjust(self) -> None:
        self.form.refresh()

    def _arrive(self, library: Library) -> None:
        self.library = library
        self.form.refresh()

    def _go(self, lesson: str, step: int = 1) -> None:
        self.state.param.update(lesson=lesson, step=step, answer=False)

    def _run(self, step: Step) -> None:
        query = {key: value for key, value in step.query.items() if key not in KEPT}
        self.work.run(partial(links.read, query), self._apply, Priority.LIVE)

    def _apply(self, outcome: tuple[dict[str, Any], list[InputError]]) -> None:
        changes, problems = outcome
        usual = {name: p.default for name, p in links.settings().items() if name not in KEPT}
        self.state.apply(usual | {"controls": False, "restarts": self.state.restarts + 1} | changes)
        listed = " ".join(f"{str(problem).rstrip('.')}." for problem in problems)
        self.state.notify("link", listed and f"The step's link applies, except for: {listed}")

    def _describe(self) -> Content:
        if self.library is None:
            return None
        name, lessons = self.state.lesson, self.library.lessons
        if name in lessons:
            return self._step(lessons[name])
        unknown = (
            [f"lesson: {shown(name)} is unknown; {suggestion(name, lessons)}."] if name else []
        )
        return tag(
            "div.lessons",
            tag("h2", "Lessons"),
            (note(problem, "error") for problem in [*unknown, *self.library.problems]),
            tag("p.summary", INTRODUCTION),
            tag("ol", (self._entry(*item) for item in lessons.items())),
        )

    def _entry(self, name: str, lesson: Lesson) -> Html:
        action = (f"open {name}", lambda _: self._go(name))
        title = tag(
            "button.entry", lesson.title, on=action, type="button", title="Open this lesson"
        )
        return tag("li", title, tag("div.summary", lesson.summary))

    def _step(self, lesson: Lesson) -> Html:
        state, count = self.state, len(lesson.steps)
        number = min(state.step, count)
        step, go = lesson.steps[number - 1], partial(self._go, state.lesson)
        steps = tag(
            "div.steps",
            button("All lessons", partial(self._go, ""), "Back to the list", kind="quiet"),
            tag("span.count", f"Step {number} of {count}"),
            button("Back", partial(go, number - 1), "The step before", disabled=number == 1),
            button("Next", partial(go, number + 1), "The next step", disabled=number == count),
        )
        tip = "Set the experiment and the view"
        run = button("Run this step", partial(self._run, step), tip, icon="play", kind="primary")
        reveal = button(
            "Hide the answer" if state.answer else "Show the answer",
            lambda: setattr(state, "answer", not state.answer),
            "Once you have made your prediction",
            key="answer",
            aria_expanded=str(state.answer).lower(),
        )
        return tag(
            "article.lesson",
            steps,
            tag("header", tag("h2", lesson.title), tag("h3", step.title)),
            tag("section.text", step.text),
            _part("predict", "Predict", step.predict),
            run,
            _part("look", "Look", step.look),
            reveal,
            tag(
                "div",
                _part("answer", "Answer", step.answer) if state.answer else None,
                role="status",
            ),
        )
