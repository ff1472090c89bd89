"""``eegprism cache``."""

from contextlib import suppress
from typing import TypedDict

from eegprism.core import cache
from eegprism.core.files import read_json
from eegprism.data.store import INDEX
from eegprism.options.commands import CacheOptions
from eegprism.options.declaring import takes


class StoreSize(TypedDict):
    source: str
    bytes: int


class CacheContents(TypedDict):
    folder: str
    stores: list[StoreSize]
    cleared: bool


@takes(CacheOptions)
def show_cache(options: CacheOptions) -> CacheContents:
    """The cache's folder and its stores, which ``clear`` then removes."""
    stores = []
    for entry in cache.entries():
        store: StoreSize = {"source": "(unfinished)", "bytes": 0}
        with suppress(OSError, ValueError):
            store["bytes"] = sum(path.stat().st_size for path in entry.iterdir())
            store["source"] = read_json(entry / INDEX)["name"]
        stores.append(store)
        if options.clear:
            cache.remove(entry)
    return {"folder": str(cache.cache_root()), "stores": stores, "cleared": options.clear}
