"""Visitors without browsers, for either way of starting the server."""

import asyncio

import pytest

from benchmarks.load_socket import PATIENCE, TurnedAway, fetch
from benchmarks.load_student import Student


async def once_admitted(visit, *arguments):
    """Tries until the server has heard that an earlier tab has closed."""
    async with asyncio.timeout(PATIENCE):
        while True:
            try:
                return await visit(*arguments)
            except TurnedAway:
                await asyncio.sleep(0.05)


async def check_places(url, places):
    students = [await once_admitted(Student.join, url) for _ in range(places)]
    with pytest.raises(TurnedAway):
        await Student.join(url)
    assert b"All places are taken" in await fetch(url)
    await students[0].change("Particles", 4096)  # those inside are not disturbed

    students[0].set_awake(False)
    students[0].leave()
    await students[0].socket.closed()
    students[0] = await Student.join(url)
    for student in students:
        student.leave()
        await student.socket.closed()
