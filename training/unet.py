"""The U-Net that both networks are built on, and their export to ONNX."""

import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional


def layer(inputs: int, outputs: int, side: int = 3, stride: int = 1) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, side, stride, side // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class UNet(nn.Module):
    """A U-Net with added skips. A pixel shuffle at its end doubles the rows and the columns.

    Its input has twice as many channels as the first of the levels' `widths`.
    """

    def __init__(self, widths: Sequence[int], outputs: int, bottom_layers: int = 1) -> None:
        super().__init__()
        first, last = widths[0], widths[-1]
        self.stem = nn.Sequential(nn.ReLU(inplace=True), layer(2 * first, first, 1))
        self.down = nn.ModuleList(
            nn.Sequential(layer(fine, coarse, stride=2), layer(coarse, coarse))
            for fine, coarse in pairwise(widths)
        )
        self.bottom = nn.Sequential(*(layer(last, last) for _ in range(bottom_layers)))
        self.narrow = nn.ModuleList(layer(coarse, fine, 1) for fine, coarse in pairwise(widths))
        self.up = nn.ModuleList(layer(width, width) for width in widths[:-1])
        self.head = nn.Conv2d(first, 4 * outputs, 1)

    def forward(self, inputs: Tensor) -> Tensor:
        levels = [self.stem(inputs)]
        for down in self.down:
            levels.append(down(levels[-1]))
        merged = self.bottom(levels.pop())
        for narrow, up in zip(self.narrow[::-1], self.up[::-1], strict=True):
            merged = up(levels.pop() + functional.interpolate(narrow(merged), scale_factor=2))
        return functional.pixel_shuffle(self.head(merged), 2)


def export(network: nn.Module, inputs: Mapping[str, Sequence[int]], path: Path) -> None:
    """Write it for pictures of any size, given the name and a possible shape of each input."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(
            deepcopy(network).to(memory_format=torch.contiguous_format).eval(),
            tuple(torch.zeros(1, *shape) for shape in inputs.values()),
            path,
            input_names=list(inputs),
            dynamic_axes={name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in inputs},
            opset_version=13,
            dynamo=False,  # the newer exporter writes the paths of this machine into the file
        )
