"""Layers whose PyTorch kernels are slow on the CPU, made from quick ones. The values are equal.

``benchmarks/twins.py`` measures what each saves.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import conv1d, pad

_SMALL_KERNEL = 8  # weights; up to here PyTorch's own gradient is as quick
_MOST_VALUES_IN_A_ROW = 32  # beyond that, a banded matrix's zeros cost more than they save


class NarrowConv2d(nn.Conv2d):
    """A padded 3 x 3 ``Conv2d`` as one matrix product, for many tiny images with few maps."""

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__(in_channels, out_channels, 3, padding=1)

    def forward(self, input: Tensor) -> Tensor:
        maps, rows, width = input.shape[1:]
        if (
            not input.is_cpu
            or maps * width > _MOST_VALUES_IN_A_ROW
            or torch.compiler.is_compiling()
        ):
            return super().forward(input)
        assert self.bias is not None
        lines = pad(input.permute(0, 2, 3, 1).flatten(2), (0, 0, 1, 1))
        patches = torch.cat([lines[:, above : above + rows] for above in range(3)], 2)
        # shifts[j, i, k] is 1 where tap k carries column i of the input to column j of the output.
        shifts = pad(torch.eye(width, dtype=self.weight.dtype), (0, 0, 1, 1)).unfold(0, 3, 1)
        banded = torch.einsum("omrk,jik->jorim", self.weight, shifts).flatten(2).flatten(0, 1)
        output = nn.functional.linear(patches, banded, self.bias.repeat(width))
        return output.unflatten(2, (width, -1)).permute(0, 3, 1, 2)


def fastest_layout(images: Tensor) -> Tensor:
    """Channels last, except on MPS, where some releases then give batch norm wrong gradients."""
    if images.device.type == "mps":
        return images.contiguous()
    return images.contiguous(memory_format=torch.channels_last)


def convolve_groups(signals: Tensor, kernels: Tensor) -> Tensor:
    """``conv1d`` with one output for each group, and no padding."""
    if kernels[0].numel() > _SMALL_KERNEL and _is_plain_cpu(signals):
        return _GroupedConvolution.apply(signals, kernels)
    return conv1d(signals, kernels, groups=len(kernels))


def run_layers(layers: nn.Sequential, values: Tensor) -> Tensor:
    """``layers(values)``, with each ELU by ``exp``, which is several times as fast as ``expm1``.

    A subclass of ELU would be simpler, but Captum's DeepLift finds layers by their exact type.
    """
    if not _is_plain_cpu(values) or any(map(_is_watched, layers.modules())):
        return layers(values)
    for layer in layers:
        is_usual_elu = type(layer) is nn.ELU and layer.alpha == 1
        values = _EluByExp.apply(values) if is_usual_elu else layer(values)
    return values


def _is_watched(layer: nn.Module) -> bool:
    """Whether a hook, its own or one for all modules, expects to see the layer called."""
    kinds = ("forward_hooks", "forward_pre_hooks", "backward_hooks", "backward_pre_hooks")
    return any(
        getattr(layer, f"_{kind}") or getattr(nn.modules.module, f"_global_{kind}")
        for kind in kinds
    )


def _is_plain_cpu(values: Tensor) -> bool:
    is_traced = torch.compiler.is_compiling() or torch.jit.is_tracing()
    is_transformed = torch._C._are_functorch_transforms_active()  # as by torch.func.vmap
    is_special = is_traced or is_transformed or torch.is_autocast_enabled("cpu")
    return values.device.type == "cpu" and not is_special


class _EluByExp(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, values: Tensor) -> Tensor:
        result = values.clamp_max(0).exp_().sub_(1).clamp_min_(values)
        ctx.save_for_backward(result)
        return result

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        return gradient * (ctx.saved_tensors[0].clamp_max(0) + 1)


class _GroupedConvolution(torch.autograd.Function):
    """Both gradients are forward convolutions. PyTorch's own for the kernels is far slower."""

    @staticmethod
    def forward(ctx: Any, signals: Tensor, kernels: Tensor) -> Tensor:
        ctx.save_for_backward(signals, kernels)
        return conv1d(signals, kernels, groups=len(kernels))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        signals, kernels = ctx.saved_tensors
        groups, rows, width = kernels.shape
        reversed_kernels = kernels.flip(-1).flatten(0, 1)[:, None]
        of_signals = conv1d(pad(gradient, (width - 1, width - 1)), reversed_kernels, groups=groups)
        per_row = gradient.repeat_interleave(rows, 1).flatten(0, 1)[:, None]
        of_kernels = conv1d(signals.flatten(0, 1)[None], per_row, groups=len(per_row))
        return of_signals, of_kernels.view(-1, *kernels.shape).sum(0)
