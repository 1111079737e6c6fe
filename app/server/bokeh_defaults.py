"""Remembers the defaults of Bokeh's properties, which it otherwise works out at every reading.

That is a third of the cost of opening a tab. This module alone changes undocumented parts of
Bokeh. If they are not there, it leaves Bokeh as it is.
"""

from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor

IMMUTABLE = (type(None), bool, int, float, str)
UNKNOWN = object()


def remember_defaults() -> None:
    descriptor: Any = PropertyDescriptor
    models: Any = HasProps
    try:
        find_default, find_unstable = descriptor._get_default, descriptor.has_unstable_default
        overridden: Any = cache(models._overridden_defaults.__func__)
    except AttributeError:
        return
    # Both by the model's class and the property's name. An unstable default is made for each model.
    defaults: dict[tuple[type, str], Any] = {}
    unstable: dict[tuple[type, str], bool] = {}

    def has_unstable_default(self: Any, model: Any) -> bool:
        if (found := unstable.get(key := (type(model), self.name))) is None:
            found = unstable[key] = find_unstable(self, model)
        return found

    def get_default(self: Any, model: Any) -> Any:
        own, name = vars(model), self.name
        if name in own.get("__themed_values__", ()):
            return find_default(self, model)
        if (value := defaults.get((type(model), name), UNKNOWN)) is not UNKNOWN:
            return value
        if (value := own.get("_unstable_default_values", {}).get(name, UNKNOWN)) is UNKNOWN:
            value = find_default(self, model)
            if type(value) in IMMUTABLE and not has_unstable_default(self, model):
                defaults[type(model), name] = value
        return value

    descriptor._get_default, descriptor.has_unstable_default = get_default, has_unstable_default
    models._overridden_defaults = classmethod(overridden)
