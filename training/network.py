"""The segmenter's network in torch, and its export to the ONNX file that the library runs."""

import warnings
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from bgmodel.foreground.model.residuals import STATISTICS
from bgmodel.foreground.segmenter.features import FEATURES
from bgmodel.foreground.segmenter.network import INPUTS, OUTPUTS, STRIDE

WIDTHS = (16, 24, 40, 56)  # channels of each level, from the blocks' own size down


def layer(inputs: int, outputs: int, side: int = 3, stride: int = 1) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, side, stride, side // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class UNet(nn.Module):
    """A U-Net on blocks of 2×2 cells, with added skips. A pixel shuffle leads back to the cells."""

    def __init__(self) -> None:
        super().__init__()
        first, last = WIDTHS[0], WIDTHS[-1]
        self.cells = nn.Conv2d(FEATURES, 2 * first, 2, 2)
        self.blocks = nn.Conv2d(STATISTICS, 2 * first, 1, bias=False)
        self.stem = nn.Sequential(nn.ReLU(inplace=True), layer(2 * first, first, 1))
        self.down = nn.ModuleList(
            nn.Sequential(layer(fine, coarse, stride=2), layer(coarse, coarse))
            for fine, coarse in pairwise(WIDTHS)
        )
        self.bottom = layer(last, last)
        self.narrow = nn.ModuleList(layer(coarse, fine, 1) for fine, coarse in pairwise(WIDTHS))
        self.up = nn.ModuleList(layer(width, width) for width in WIDTHS[:-1])
        self.head = nn.Conv2d(first, 4 * OUTPUTS, 1)

    def forward(self, features: Tensor, statistics: Tensor) -> Tensor:
        """(N, OUTPUTS, rows, columns), from the features of those cells and their blocks'."""
        levels = [self.stem(self.cells(features) + self.blocks(statistics))]
        for down in self.down:
            levels.append(down(levels[-1]))
        merged = self.bottom(levels.pop())
        for narrow, up in zip(self.narrow[::-1], self.up[::-1], strict=True):
            merged = up(levels.pop() + functional.interpolate(narrow(merged), scale_factor=2))
        return functional.pixel_shuffle(self.head(merged), 2)


def export(network: UNet, path: Path) -> None:
    """For pictures of any size, with each batch norm folded into its convolution."""
    cells, blocks = (FEATURES, STRIDE, STRIDE), (STATISTICS, STRIDE // 2, STRIDE // 2)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(
            deepcopy(network).to(memory_format=torch.contiguous_format).eval(),
            (torch.zeros(1, *cells), torch.zeros(1, *blocks)),
            path,
            input_names=list(INPUTS),
            dynamic_axes={name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in INPUTS},
            opset_version=13,
            dynamo=False,  # the newer exporter writes the paths of this machine into the file
        )
