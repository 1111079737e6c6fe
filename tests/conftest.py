"""`--quick` leaves out the tests that are marked `slow`."""


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests marked slow")


def is_slow(item):
    """`slow(dimension=[2, 3])` marks only the cases with one of these values."""
    values = item.callspec.params if hasattr(item, "callspec") else {}
    return any(
        all(values[name] in listed for name, listed in mark.kwargs.items())
        for mark in item.iter_markers("slow")
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=[item for item in items if is_slow(item)])
        items[:] = [item for item in items if not is_slow(item)]
