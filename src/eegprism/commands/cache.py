"""``eegprism cache``."""

from contextlib import suppress
from typing import TypedDict

from eegprism.core import cache
from eegprism.core.files import read_json
from eegprism.core.progress import log
from eegprism.data.store import INDEX
from eegprism.options.commands import CacheOptions
from eegprism.options.declaring import takes


class StoreSize(TypedDict):
    source: str
    bytes: int


class CacheContents(TypedDict):
    folder: str
    cap_bytes: int
    stores: list[StoreSize]
    cleared: bool


@takes(CacheOptions)
def show_cache(options: CacheOptions) -> CacheContents:
    """The cache's folder and its stores, which ``clear`` removes unless another run uses them."""
    stores = []
    for entry in cache.entries():
        store: StoreSize = {"source": "(unfinished)", "bytes": cache.size(entry)}
        with suppress(OSError, ValueError):
            store["source"] = read_json(entry / INDEX)["name"]
        if not options.clear or cache.remove(entry):
            stores.append(store)
        else:
            log.warning("%s stays, because a run is using it.", store["source"])
    folder, cap = str(cache.cache_root()), round(cache.cap())
    return {"folder": folder, "cap_bytes": cap, "stores": stores, "cleared": options.clear}
