"""Render web pages that hold their own pictures, and in which users' text stays text."""

import base64
from pathlib import Path

import jinja2

from bgmodel.core.arrays import Picture, to_8bit
from bgmodel.core.frames import resized
from bgmodel.core.text import printable

from .encoding import encode_jpeg, encode_png

PICTURE_WIDTH = 400  # pixels


def render_page(template: Path, **values: object) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template.parent),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template.name).render(**values).encode()


def for_page(picture: Picture) -> Picture:
    """Return the picture in 8 bits, and no wider than a page needs it."""
    picture = to_8bit(picture)
    height, width = picture.shape[:2]
    if width <= PICTURE_WIDTH:
        return picture
    return resized(picture, (PICTURE_WIDTH, max(1, height * PICTURE_WIDTH // width)))


def data_url(picture: Picture, *, flat: bool = False) -> str:
    """Encode a picture as a data URL.

    A `flat` one, such as a mask, is a PNG and any other a JPEG.
    """
    picture = for_page(picture)
    data = encode_png(picture) if flat else encode_jpeg(picture, 88)
    return f"data:image/{'png' if flat else 'jpeg'};base64,{base64.b64encode(data).decode()}"
