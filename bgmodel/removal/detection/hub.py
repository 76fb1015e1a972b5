"""Getting a model's files from a folder or the Hugging Face hub, and loading them safely.

Only JSON and safetensors files are fetched, and no code is run from them. The hub is asked for
files, and is sent no footage.
"""

import importlib.util
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...core.errors import BgmodelError, InputError, UnavailableError, cause, missing_extra

PACKAGES = ("torch", "transformers", "huggingface_hub", "safetensors")
CONFIG = "config.json"
PATIENCE = 30  # seconds for the hub's first answer
SAFELY = {"local_files_only": True, "trust_remote_code": False}  # for `from_pretrained`

log = logging.getLogger("bgmodel")


def check_installed() -> None:
    """Without importing them, which takes seconds."""
    if not all(map(_is_installed, PACKAGES)):
        raise missing_extra("detect", "removing things by name")


def _is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def configuration(model: str) -> dict[str, Any]:
    """The model's description, which is small enough to fetch before the names are known good."""
    path = Path(model, CONFIG)
    if not Path(model).is_dir():
        from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url

        with _reaching(model):
            if not (cached := _cached(model, CONFIG)):
                # This fails at once if the hub is out of reach, whereas a download keeps trying.
                get_hf_file_metadata(hf_hub_url(model, CONFIG), timeout=PATIENCE)
            path = cached or Path(hf_hub_download(model, CONFIG))
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{model}: its {CONFIG} cannot be read: {cause(error)}") from error


def folder_of(model: str) -> Path:
    """Where the model's files are. The hub is asked only if they are not in its cache yet."""
    folder = Path(model)
    if not folder.is_dir():
        with _reaching(model):
            weights = _cached(model, "model.safetensors")
            is_whole = weights and (weights.parent / "preprocessor_config.json").exists()
            folder = weights.parent if weights and is_whole else _download(model)
    if not any(folder.glob("*.safetensors")):
        raise InputError(f"{model}: has no weights as safetensors, the only form that is loaded")
    return folder


def _cached(model: str, file: str) -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    found = try_to_load_from_cache(model, file)
    return Path(found) if isinstance(found, str) else None


def _download(model: str) -> Path:
    from huggingface_hub import snapshot_download

    wanted = ["*.json", "*.safetensors"]
    files = snapshot_download(model, allow_patterns=wanted, dry_run=True)
    if size := sum(file.file_size or 0 for file in files if file.will_download):
        log.warning(
            "note: downloading %s (%.0f MB) from the Hugging Face hub, once; no footage is sent",
            model,
            size / 1e6,
        )
    return Path(snapshot_download(model, allow_patterns=wanted))


@contextmanager
def _reaching(model: str) -> Iterator[None]:
    """Any failure of the hub's client becomes one line."""
    from huggingface_hub import errors, utils

    with _silenced("huggingface_hub"), utils.disable_progress_bars():  # type: ignore[attr-defined]
        try:
            yield
        except (errors.HFValidationError, errors.RepositoryNotFoundError) as error:
            raise InputError(f"{model}: no such folder, nor a model on the hub") from error
        except Exception as error:
            reason = cause(error.__cause__ or error)
            raise UnavailableError(
                f"cannot get {model} from the Hugging Face hub ({reason}); "
                "check the name and the network, or give a folder that holds the model"
            ) from error


@contextmanager
def loading(folder: Path, role: str) -> Iterator[None]:
    """Keeps transformers quiet, and turns whatever it raises into one line that blames the files.

    So a model is moved to its device afterwards: a GPU that is full is no fault of theirs.
    """
    from transformers.utils import logging as their_logging

    had_bars = their_logging.is_progress_bar_enabled()
    their_logging.disable_progress_bar()
    try:
        with _silenced("transformers"):
            yield
    except (BgmodelError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{folder}: cannot be loaded as {role}: {cause(error)[:300]}") from error
    finally:
        if had_bars:
            with suppress(Warning):
                their_logging.enable_progress_bar()


def whole(loaded: tuple[Any, dict[str, Any]]) -> Any:
    """The model, from `output_loading_info`. Missing weights would be random, without a word."""
    model, info = loaded
    if missing := sorted(info["missing_keys"]):
        raise ValueError(f"it lacks the weights of {missing[0]} and {len(missing) - 1} more")
    return model.eval()


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
