"""A visitor with the panel open, and the browser's part in sending and taking files."""

import asyncio

from tests.app.visitor import html_of, text_of

SMALL = "cells=16&particles=500&time1=0.02&time2=0.01&seed=5&function2=sin(x)"


class Desk:
    def __init__(self, visitor):
        self.visitor, self.state = visitor, visitor.state
        visitor.set(panel="data")
        panel = visitor.page.panel.visible
        self.drawing, self.tables, self.files = panel.drawing, panel.tables, panel.files

    def send(self, section, name, data, mime_type=""):
        """Chooses a file, and returns what the section then says."""
        section.chooser.param.update(value=data or None, filename=name, mime_type=mime_type)
        self.visitor.settle()
        return text_of(section.layout)

    def upload(self, data, name="table.csv"):
        return self.send(self.tables, name, data)

    def open(self, data, name="run.nc"):
        return self.send(self.files, name, data)

    def download(self, what):
        async def click():
            writing = asyncio.ensure_future(self.visitor.control(f"Download {what}").callback())
            await asyncio.sleep(0)
            self.visitor.settle()
            return await writing

        return asyncio.run(click()).getvalue()

    def draw(self, values):
        self.drawing.receive({"values": list(values)})
        self.visitor.settle()


def alerts(section):
    return html_of(section.layout).count('role="alert"')
