"""The panel beside the plots: the list of lessons, or one step of a lesson."""

from functools import partial
from typing import Any

import panel as pn

from dkengine.validation.values import shown, suggestion

from ..frame.view import View
from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..settings import links
from ..settings.page_state import PageState
from ..ui.inputs import button, row, set_attributes
from ..ui.safe_html import html_pane, note
from .lesson import Lesson, Step
from .library import Library, read_library

STYLESHEETS = ["app/static/lessons.css"]
# A step leaves these as the visitor has them, and resets every other setting that it does not name.
KEPT = ("theme", "presenter", "embed", "panel", "lesson", "step", "answer")
INTRODUCTION = "In each step, make your prediction first. Then run it, look, and check the answer."

_text = partial(html_pane, stylesheets=STYLESHEETS)


def _section(title: str, text: str) -> str:
    return f'<section class="{title.lower()}"><h4>{title}</h4>{text}</section>'


class Lessons(View):
    restarts_on = ("lesson",)
    adjusts_on = ("step", "answer")

    def __init__(self, state: PageState, work: JobGroup) -> None:
        super().__init__(state, work)
        self.library: Library | None = None
        self.layout = pn.Column(margin=0, stylesheets=STYLESHEETS)
        self._count = html_pane(classes="grow count")
        self._question, self._look, self._answer = _text(), _text(), _text()
        self._back = button("Back", partial(self._turn, -1), "The step before")
        self._next = button("Next", partial(self._turn, 1), "The next step")
        self._reveal = button("", self._toggle_answer, "Once you have made your prediction")
        to_list = button("All lessons", partial(self._go, ""), "Back to the list", classes="quiet")
        tip = "Set the experiment and the view"
        self._step_parts = [
            row(to_list, self._count, self._back, self._next, classes="steps"),
            self._question,
            button("Run this step", self._run, tip, "play", classes="primary"),
            self._look,
            self._reveal,
            self._answer,
        ]

    def start(self) -> None:
        self.work.run(read_library, self._loaded, Priority.LIVE)

    def _loaded(self, library: Library) -> None:
        self.library = library
        self.adjust()

    def adjust(self) -> None:
        if self._lesson:
            self._show_step(self._lesson)
        elif self.library:
            self._show_list(self.library)

    @property
    def _lesson(self) -> Lesson | None:
        return self.library.lessons.get(self.state.lesson) if self.library else None

    def _step(self, lesson: Lesson) -> tuple[int, Step]:
        number = min(self.state.step, len(lesson.steps))
        return number, lesson.steps[number - 1]

    def _go(self, lesson: str, step: int = 1) -> None:
        self.state.param.update(lesson=lesson, step=step, answer=False)

    def _turn(self, steps: int) -> None:
        if self._lesson:
            self._go(self.state.lesson, max(1, self._step(self._lesson)[0] + steps))

    def _toggle_answer(self) -> None:
        self.state.answer = not self.state.answer

    def _run(self) -> None:
        if self._lesson:
            query = self._step(self._lesson)[1].query
            query = {key: value for key, value in query.items() if key not in KEPT}
            self.work.run(partial(links.read, query), self._apply, Priority.LIVE)

    def _apply(self, link: links.Link) -> None:
        usual = {name: p.default for name, p in links.settings().items() if name not in KEPT}
        usual |= {"controls": False, "restarts": self.state.restarts + 1}
        self.state.apply(usual | link.changes)
        self.state.notify("link", link.notice("The step's link"))

    def _show_list(self, library: Library) -> None:
        problems = list(library.problems)
        if name := self.state.lesson:
            problems.insert(
                0, f"lesson: {shown(name)} is unknown; {suggestion(name, library.lessons)}."
            )
        errors = "".join(note(problem, "error") for problem in problems)
        self.layout.objects = [
            _text(f'<h2>Lessons</h2>{errors}<p class="summary">{INTRODUCTION}</p>'),
            *(self._entry(n, *item) for n, item in enumerate(library.lessons.items(), 1)),
        ]

    def _entry(self, number: int, name: str, lesson: Lesson) -> Any:
        """A button's label cannot hold mathematics, so the button lies over the typeset title."""
        title = f'<div class="title">{lesson.title}</div>'
        text = f'<ol start="{number}"><li>{title}<div class="summary">{lesson.summary}</div></ol>'
        opener = button(lesson.label, partial(self._go, name), "Open this lesson", classes="cover")
        return row(_text(text, "grow"), opener)

    def _show_step(self, lesson: Lesson) -> None:
        (number, step), count, revealed = self._step(lesson), len(lesson.steps), self.state.answer
        self._count.object = f"Step {number} of {count}"
        self._back.disabled, self._next.disabled = number == 1, number == count
        self._question.object = (
            f"<header><h2>{lesson.title}</h2><h3>{step.title}</h3></header>"
            f"<section>{step.text}</section>{_section('Predict', step.predict)}"
        )
        self._look.object = _section("Look", step.look)
        self._reveal.label = "Hide the answer" if revealed else "Show the answer"
        set_attributes(self._reveal, aria_label=self._reveal.label, aria_expanded=revealed)
        answer = _section("Answer", step.answer) if revealed else ""
        self._answer.object = f'<div role="status">{answer}</div>'
        if self.layout.objects != self._step_parts:
            self.layout.objects = list(self._step_parts)
