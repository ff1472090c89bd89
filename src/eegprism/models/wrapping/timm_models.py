"""timm's image models, by their names on the hub, with the input that their weights expect."""

from typing import Any

import torch
from torch import Tensor, nn

from eegprism.core.errors import InputError, import_extra, nearest_hint
from eegprism.core.specs import Arguments

PREFIX = "timm/"

_FILE_ARGUMENTS = ("pretrained", "checkpoint_path", "cache_dir")


def check_name(name: str) -> None:
    """Only a listed architecture: timm would also take a folder or a repository."""
    timm, architecture = import_extra("timm", "pretrained"), name.removeprefix(PREFIX)
    if not timm.is_model(architecture):
        hint = nearest_hint(architecture.partition(".")[0], timm.list_models())
        raise InputError(f"timm has no model {architecture!r}. {hint}")


def settings(name: str) -> Any:
    """Its ``mean``, ``std``, ``input_size`` and ``fixed_input_size``."""
    try:
        timm = import_extra("timm", "pretrained")
        return timm.get_pretrained_cfg(name.removeprefix(PREFIX)) or timm.models.PretrainedCfg()
    except RuntimeError as error:
        raise InputError(f"{name}: {error} See timm.list_pretrained().") from error


def make(name: str, given: Arguments, shape: tuple[int, ...], classes: int) -> nn.Module:
    if refused := [key for key in given if key.startswith(_FILE_ARGUMENTS)]:
        raise InputError(
            f"{name} takes no {refused[0]} here. Give weights: hf://{name}, or a file."
        )
    filled: Arguments = {"in_chans": shape[0], "num_classes": classes}
    if settings(name).fixed_input_size and shape[1:] != tuple(settings(name).input_size[1:]):
        filled["img_size"] = shape[1:]
    timm = import_extra("timm", "pretrained")
    module: nn.Module = timm.create_model(name.removeprefix(PREFIX), **filled | given)
    return module


def fitted_to(module: Any, weights: dict[str, Tensor], planes: int) -> dict[str, Tensor]:
    """As timm fits them: the first layer to the planes, and positions to the size."""
    from timm.layers import resample_abs_pos_embed
    from timm.models import adapt_input_conv

    first, weights = module.pretrained_cfg.get("first_conv") or (), dict(weights)
    for name in (f"{layer}.weight" for layer in ([first] if isinstance(first, str) else first)):
        if name in weights and weights[name].shape[1] == 3 != planes:
            weights[name] = adapt_input_conv(planes, weights[name])
    positions = getattr(module, "pos_embed", None)
    if (
        isinstance(positions, Tensor)
        and weights.get("pos_embed", positions).shape != positions.shape
    ):
        grid = module.patch_embed.grid_size
        others = positions.shape[1] - grid[0] * grid[1]
        weights["pos_embed"] = resample_abs_pos_embed(
            weights["pos_embed"], grid, num_prefix_tokens=others
        )
    return weights


class AsPixels(nn.Module):
    """From a renderer's ``span`` to pixels between 0 and 1, and then to the model's scale."""

    mean: Tensor
    spread: Tensor

    def __init__(self, name: str, planes: int, span: tuple[float, float]) -> None:
        super().__init__()
        self.black, self.white = span
        for key, colours in (("mean", settings(name).mean), ("spread", settings(name).std)):
            # timm deals its colours out over the planes in turn, and sums them for a single one.
            values = torch.tensor(colours).float()
            values = values.mean()[None] if planes == 1 else values.repeat(planes)[:planes]
            self.register_buffer(key, values[:, None, None], persistent=False)

    def forward(self, images: Tensor) -> Tensor:
        pixels = ((images - self.black) / (self.white - self.black)).clamp(0, 1)
        return (pixels - self.mean) / self.spread
