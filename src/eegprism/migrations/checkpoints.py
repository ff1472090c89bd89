"""The entry that eegprism adds to a checkpoint, from any format to the current one."""

from typing import Any

from eegprism.core.errors import check_format

FORMAT = 3

# Format 1's names for parts of a fitted classifier's state.
_RENAMED_STATE = {"say": "weight", "ballot": "neighbours"}


def upgrade_entry(entry: dict[str, Any], source: object) -> dict[str, Any]:
    check_format(source, entry.get("format"), FORMAT)
    entry = _from_format_1(entry) if entry["format"] == 1 else entry
    # Format 3 added settings whose defaults are what format 2 did, and an optional summary.
    return entry | {"format": FORMAT}


def _from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    inputs = dict(old["intake"])
    # Its trials are known by signals that included every channel of an unknown name.
    inputs["labelling"] = inputs["labelling"] | {"keep_unknown": True}
    run = {"protocol": inputs.pop("protocol"), "trials": inputs.pop("trials")}
    entry = {key: value for key, value in old.items() if key != "intake"}
    entry |= {"format": 2, "inputs": inputs, "runs": [run], "untracked": False}
    if "classifier" in old:
        state = old["classifier"]["estimator"]
        renamed = {_RENAMED_STATE.get(name, name): values for name, values in state.items()}
        entry["classifier"] = old["classifier"] | {"estimator": renamed}
    return entry
