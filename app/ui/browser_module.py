"""Custom components keep their scripts in static/, where a browser fetches each only once."""


def module(name: str) -> str:
    """The `_esm` of a `JSComponent` that calls `render(context)` of app/static/NAME.js."""
    return f"export function render(context) {{ window.dkengine.render('{name}', context) }}"
