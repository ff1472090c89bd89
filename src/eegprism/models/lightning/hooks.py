"""Lightning's hooks are empty, so people override them without ``super()``. Ours are not."""

from collections.abc import Callable, Sequence
from functools import wraps
from inspect import isfunction
from typing import Any


def keep_inherited(kind: type, hooks: Sequence[str]) -> None:
    """Make each of the class's own ``hooks`` call its parent's first, unless it does so itself."""
    for name in hooks:
        if isfunction(own := vars(kind).get(name)) and name not in own.__code__.co_names:
            setattr(kind, name, _after_inherited(kind, own))


def _after_inherited(kind: type, own: Callable[..., None]) -> Callable[..., None]:
    @wraps(own)
    def hook(self: Any, *args: Any, **kwargs: Any) -> None:
        getattr(super(kind, self), own.__name__)(*args, **kwargs)
        own(self, *args, **kwargs)

    return hook
