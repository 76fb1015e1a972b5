"""Outline the object in a box, with a model of the Segment Anything family."""

from pathlib import Path

import cv2
import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.frames import resized

from .hub import SAFELY, load_configuration, load_model, loading

# pixels, for SAM 2: five times as fast as its own 1024, and small objects come enlarged
INPUT_SIDE = 512
MEAN, DEVIATION = (123.675, 116.28, 103.53), (58.395, 57.12, 57.375)  # ImageNet's
BOXES_AT_ONCE = 16  # which bounds the memory


class Outliner:
    """An outliner turns a detector's boxes into masks.

    It prepares the model's input itself, because the model's processor needs torchvision.
    """

    def __init__(self, folder: Path, device: str) -> None:
        import transformers

        with loading(folder, "an outliner"):
            config = load_configuration(folder, transformers.AutoConfig)
            if config.model_type in ("sam2", "sam2_video"):
                config = load_configuration(folder, transformers.Sam2Config)
                config.prompt_encoder_config.image_size = INPUT_SIDE
                config.vision_config.backbone_feature_sizes = [
                    [INPUT_SIDE // n] * 2 for n in (4, 8, 16)
                ]
            kind = transformers.AutoModelForMaskGeneration
            model = load_model(kind, folder, config, use_safetensors=True, **SAFELY)
            self._side = int(config.prompt_encoder_config.image_size)
        self._model = model.to(device)

    def outline(self, picture: Array, boxes: Array) -> list[Array]:
        """Return an (H, W) bool mask for each of the (n, 4) boxes in a uint8 RGB picture."""
        import torch

        size, device = picture.shape[1::-1], self._model.device
        square = (resized(picture, (self._side, self._side)) - MEAN) / DEVIATION
        pixels = torch.from_numpy(square.astype(np.float32)).permute(2, 0, 1)[None]
        prompts = torch.from_numpy((boxes * self._side / np.tile(size, 2)).astype(np.float32))
        masks = []
        with torch.inference_mode():
            embeddings = self._model.get_image_embeddings(pixels.to(device))
            for some in prompts.split(BOXES_AT_ONCE):
                output = self._model(
                    image_embeddings=embeddings,
                    input_boxes=some[None].to(device),
                    multimask_output=False,
                )
                logits = output.pred_masks[0, :, 0].float().cpu().numpy()
                masks += [cv2.resize(each, size) > 0 for each in logits]
        return masks
