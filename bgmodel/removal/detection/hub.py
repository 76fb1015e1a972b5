"""Get a model's files from a folder or the Hugging Face hub, and load them safely.

Only JSON and safetensors files are fetched, and no code is run from them. The hub is asked for
files alone: it is sent no footage, and nothing about this machine.
"""

import importlib.util
import json
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bgmodel.core import monitor
from bgmodel.core.errors import BgmodelError, InputError, UnavailableError, cause, missing_extra
from bgmodel.core.options import DETECTOR, OUTLINER

PACKAGES = ("torch", "transformers", "huggingface_hub", "safetensors")
REVISIONS = {  # of the default models, so that a change on the hub changes no result
    DETECTOR: "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b",
    OUTLINER: "de431c4043854a71d8101e17995dfe596bf101a5",
}
CONFIG, WEIGHTS = "config.json", "model.safetensors"
TIMEOUT_SECONDS = 30  # seconds for the hub's first answer
SAFELY = {"local_files_only": True, "trust_remote_code": False}  # for `from_pretrained`

log = logging.getLogger("bgmodel")
one_at_a_time = threading.RLock()
"""The hub's client and transformers' loading both change settings of the whole process."""


def check_installed() -> None:
    """Refuse a missing extra. This does not import the packages, which takes seconds."""
    if not all(map(_is_installed, PACKAGES)):
        raise missing_extra("detect", "removing objects by name")


def _is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def configuration(model: str) -> dict[str, Any]:
    """Return the model's description, which is small enough to fetch before names are checked."""
    path = Path(model, CONFIG)
    if not Path(model).is_dir():
        with _reaching(model):
            path = _cached(model, CONFIG) or _download_configuration(model)
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{model}: its {CONFIG} cannot be read: {cause(error)}") from error


def folder_of(model: str) -> Path:
    """Return where the model's files are. The hub is asked only if its cache lacks some."""
    folder = Path(model)
    if not folder.is_dir():
        with _reaching(model):
            config = _cached(model, CONFIG)
            folder = config.parent if config and _is_whole(config.parent) else _download(model)
    if not any(folder.glob("*.safetensors")):
        raise InputError(
            f"{model}: has no weights as safetensors, the only form that is loaded; "
            "convert it with transformers' save_pretrained, and give that folder"
        )
    return folder


def _cached(model: str, file: str) -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    found = try_to_load_from_cache(model, file, revision=REVISIONS.get(model))
    return Path(found) if isinstance(found, str) else None


def _is_whole(folder: Path) -> bool:
    """Tell whether a download was finished. A large model's weights are in several files."""
    names = {WEIGHTS}
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        names = {
            *json.loads((folder / f"{WEIGHTS}.index.json").read_bytes())["weight_map"].values()
        }
    return any(folder.glob("*processor_config.json")) and all((folder / n).exists() for n in names)


def _download_configuration(model: str) -> Path:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url

    revision = REVISIONS.get(model)
    # This fails at once if the hub is out of reach, whereas a download keeps trying.
    get_hf_file_metadata(hf_hub_url(model, CONFIG, revision=revision), timeout=TIMEOUT_SECONDS)
    return Path(hf_hub_download(model, CONFIG, revision=revision))


def _download(model: str) -> Path:
    from huggingface_hub import is_offline_mode, snapshot_download

    wanted, revision = ["*.json", "*.safetensors"], REVISIONS.get(model)
    if not is_offline_mode():
        files = snapshot_download(model, revision=revision, allow_patterns=wanted, dry_run=True)
        if size := sum(file.file_size or 0 for file in files if file.will_download):
            log.warning(
                "note: downloading %s (%.0f MB) from the Hugging Face hub, once; "
                "no footage is sent",
                model,
                size / 1e6,
            )
            monitor.progress(f"Downloading {model} ({size / 1e6:.0f} MB)", 0, None)
    return Path(snapshot_download(model, revision=revision, allow_patterns=wanted))


@contextmanager
def _reaching(model: str) -> Iterator[None]:
    """Turn the hub client's telemetry off, and any of its failures into one line."""
    with one_at_a_time:
        from huggingface_hub import constants, errors, utils

        was_off, constants.HF_HUB_DISABLE_TELEMETRY = constants.HF_HUB_DISABLE_TELEMETRY, True
        try:
            with _silenced("huggingface_hub"), utils.disable_progress_bars():  # type: ignore[attr-defined]
                yield
        except errors.GatedRepoError as error:
            raise UnavailableError(
                f"{model}: is a gated model; accept its terms on its page of the Hugging Face hub, "
                "and log in with `hf auth login`"
            ) from error
        except (errors.HFValidationError, errors.RepositoryNotFoundError) as error:
            raise InputError(
                f"{model}: no such folder, nor a model on the hub; "
                "check the name, or for a private model log in with `hf auth login`"
            ) from error
        except Exception as error:
            reason = cause(error.__cause__ or error)
            raise UnavailableError(
                f"cannot get {model} from the Hugging Face hub ({reason}); "
                "check the name and the network, or give a folder that holds the model"
            ) from error
        finally:
            constants.HF_HUB_DISABLE_TELEMETRY = was_off


def load_configuration(folder: Path, kind: Any) -> Any:
    """Load a configuration by its class, less any request for code from the hub.

    A checkpoint can name a hub kernel as its attention, which transformers would fetch and run.
    """
    config = kind.from_pretrained(folder, **SAFELY)
    config._attn_implementation = None  # which passes down to its parts
    return config


def load_model(kind: Any, folder: Path | None, config: Any, **more: Any) -> Any:
    """Load a model in float32, whatever its checkpoint was saved in."""
    import torch

    model, info = kind.from_pretrained(
        folder,
        config=config,
        dtype=torch.float32,
        use_kernels=False,
        output_loading_info=True,
        **more,
    )
    if missing := sorted(info["missing_keys"]):  # they would be random, without a word
        raise ValueError(f"it lacks the weights of {missing[0]} and {len(missing) - 1} more")
    return model.eval()


@contextmanager
def loading(folder: Path, role: str) -> Iterator[None]:
    """Keep transformers quiet, and turn whatever it raises into one line that blames the files.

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


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
