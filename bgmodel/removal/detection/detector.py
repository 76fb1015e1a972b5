"""Find boxes around objects, with any model that transformers loads for object detection."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bgmodel.core.arrays import Array, Integers

from .hub import SAFELY, load_configuration, load_model, loading

INPUT_PIXELS = 360_000  # of the input to a model that takes any size: 800×450
RESNET_DEPTHS = {"resnet50": [3, 4, 6, 3], "resnet101": [3, 4, 23, 3]}
_RESNET_KEYS = (  # from timm's names to those of transformers
    (r"model\.conv1\.", "model.embedder.embedder.convolution."),
    (r"model\.bn1\.", "model.embedder.embedder.normalization."),
    (r"downsample\.0", "shortcut.convolution"),
    (r"downsample\.1", "shortcut.normalization"),
    *((rf"\.conv{n + 1}\.", f".layer.{n}.convolution.") for n in range(3)),
    *((rf"\.bn{n + 1}\.", f".layer.{n}.normalization.") for n in range(3)),
    *((rf"\.layer{n + 1}\.", f".encoder.stages.{n}.layers.") for n in range(4)),
)


@dataclass(frozen=True, eq=False)
class Detection:
    label: str
    score: float
    box: Integers  # left, top, right and bottom


class Detector:
    """A detector holds such a model on a device."""

    def __init__(self, folder: Path, device: str) -> None:
        import torch
        from transformers import AutoImageProcessor

        with loading(folder, "a detector"):
            model = _load(folder)
            self._processor = AutoImageProcessor.from_pretrained(folder, **SAFELY)
        # On Apple's GPUs, torch 2.13 reads a convolution's weights as if they were contiguous.
        self._layout = torch.contiguous_format if device == "mps" else torch.channels_last
        self._model = model.to(device, memory_format=self._layout)
        self._takes_any_size = "longest_edge" in dict(self._processor.size)

    def detect(self, picture: Array, least_score: float) -> list[Detection]:
        """Return the objects in an (H, W, 3) uint8 RGB picture that reach this score."""
        import torch

        scale = math.sqrt(INPUT_PIXELS / math.prod(picture.shape[:2]))
        height, width = (max(32, round(length * scale)) for length in picture.shape[:2])
        size = {"size": {"height": height, "width": width}} if self._takes_any_size else {}
        inputs = self._processor(
            images=picture, return_tensors="pt", input_data_format="channels_last", **size
        )
        pixels = inputs["pixel_values"].to(self._model.device, memory_format=self._layout)
        with torch.inference_mode():
            (found,) = self._processor.post_process_object_detection(
                self._model(pixel_values=pixels),
                threshold=least_score,
                target_sizes=[picture.shape[:2]],
            )
        names, limits = self._model.config.id2label, np.tile(picture.shape[1::-1], 2)
        columns = (found[key].tolist() for key in ("labels", "scores", "boxes"))
        return [
            Detection(names[label], score, np.clip(box, 0, limits))
            for label, score, box in zip(*columns, strict=True)
        ]


def _load(folder: Path) -> Any:
    """Load a detector.

    DETR's ResNet is built by transformers, since timm's would need torchvision.
    """
    import transformers
    from safetensors.torch import load_file

    config = load_configuration(folder, transformers.AutoConfig)
    backbone = getattr(config, "backbone_config", None)
    depths = RESNET_DEPTHS.get(getattr(backbone, "backbone", ""))
    if config.model_type != "detr" or not depths or config.dilation:
        kind = transformers.AutoModelForObjectDetection
        return load_model(kind, folder, config, use_safetensors=True, **SAFELY)
    config.backbone_config = transformers.ResNetConfig(depths=depths, out_features=["stage4"])
    weights = {
        _renamed(key): value
        for file in folder.glob("*.safetensors")
        for key, value in load_file(file).items()
    }
    return load_model(transformers.DetrForObjectDetection, None, config, state_dict=weights)


def _renamed(key: str) -> str:
    """Translate the name of a backbone's weight from timm's to that of transformers."""
    for old, new in _RESNET_KEYS if ".backbone." in key else ():
        key = re.sub(old, new, key)
    return key
