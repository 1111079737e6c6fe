"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. `field` says where, `problem` gives the cause and the fix.

    Fields are spelled as in an experiment file: "cells", "observe[2].time" (counted from 1).
    """

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field = field
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.field}: {self.problem}"
