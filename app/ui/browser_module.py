"""Custom components keep their scripts in static/, where a browser fetches each only once."""


def module(name: str) -> str:
    """The `_esm` of a `JSComponent` that calls `render(context)` of app/static/NAME.js."""
    address = f"new URL('app/static/{name}.js', document.baseURI)"
    return f"export function render(context) {{ import({address}).then((m) => m.render(context)) }}"
