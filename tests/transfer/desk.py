"""A visitor with the panel open, and the browser's part in sending and taking files."""

import base64

from tests.app.visitor import text_of

SMALL = "cells=16&particles=500&time1=0.02&time2=0.01&seed=5&function2=sin(x)"


class Desk:
    def __init__(self, visitor):
        self.visitor, self.state = visitor, visitor.state
        visitor.set(panel="data")
        panel = visitor.page.panel.visible
        self.drawing, self.tables, self.files = panel.drawing, panel.tables, panel.files
        self.messages = []
        self.tables._send_msg = self.files._send_msg = self.messages.append

    def send(self, section, name, data):
        """Answers every request for a piece, and returns what the section then says."""
        section.receive({"ticket": 1, "name": name, "size": len(data)})
        while self.messages:
            asked = self.messages.pop()
            piece = base64.b64encode(data[asked["start"] : asked["stop"]]).decode()
            section.receive({"ticket": asked["ticket"], "piece": piece})
        self.visitor.settle()
        return text_of(section)

    def upload(self, data, name="table.csv"):
        return self.send(self.tables, name, data)

    def open(self, data, name="run.nc"):
        return self.send(self.files, name, data)

    def download(self, what):
        self.visitor.use(self.files, f"Download {what}")
        return base64.b64decode(self.messages.pop()["contents"])

    def draw(self, values):
        self.drawing.receive({"values": list(values)})
        self.visitor.settle()


def alerts(section):
    return section.markup.count('role="alert"')
