"""Find the frames in TIFF files: plain pages, and the series that microscopes write."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, zip_longest
from pathlib import Path

import tifffile

from bgmodel.core.errors import InputError
from bgmodel.core.filetypes import head_of
from bgmodel.core.frames import Appearance
from bgmodel.core.text import counted

from .axes import Axes, choose_channel
from .photos import decoding, valid_date
from .tiff import Plane, TiffStack, opened
from .tiff_pages import has_channels

FEW_CHANNELS = 4  # an ImageJ file that has no more, and no other axis, is one time of several
MOST_COLOURS = 7  # that ImageJ can show as a composite; newer tifffile calls any stack one
MOST_PLANES = 10**7  # that a description is believed of a file which does not hold them
BY_PAGES = ("generic", "uniform")  # tifffile's kinds of series that no metadata describes
PLAIN_FLAGS = {"uniform", "tiled", "volumetric", "geotiff", "astrotiff"}  # that imply no series

Series = tuple[Axes, Sequence[Plane | None]]

SENSOR_DATA = (tifffile.PHOTOMETRIC.CFA, tifffile.PHOTOMETRIC.LINEAR_RAW)


class IsCameraRaw(InputError):
    """The file is laid out as a TIFF, but its first page is only a preview."""


class TiffOpener:
    """This finds the frames in the TIFF files of one input.

    An OME series may span several of them.
    """

    def __init__(self, paths: Sequence[Path], channel: int | None) -> None:
        self._given = {path.resolve() for path in paths}
        self._channel = channel
        self._covered: set[Path] = set()

    def open(self, path: Path) -> TiffStack | None:
        """Return a file's stack, or None if an earlier file has taken in its frames."""
        if self._covered and path.resolve() in self._covered:
            return None
        with opened(path) as (tiff, complaints):
            with decoding(path):
                first = tiff.pages.first
                if _is_camera_raw(first, head_of(path)):
                    raise IsCameraRaw(f"{path}: is a camera's RAW file")
                remarks: list[str] = []
                parts = self._parts(tiff, path, remarks)
            planes = [plane for axes, stored in parts for plane in self._pick(path, axes, stored)]
            sample = self._sample(path, first, any("C" in axes.long for axes, _ in parts))
            date = valid_date(first.tags.valueof("DateTime"))
            profile = first.iccprofile if isinstance(first.iccprofile, bytes) else None
        if not planes:
            raise InputError(f"{path}: holds no whole frame of the chosen channel")
        stack = TiffStack(path, planes, sample, Appearance(profile, date=date))
        if complaints.count or any(len(stored) < axes.planes for axes, stored in parts):
            remarks.append(f"{path}: damaged or cut off after {counted(len(planes), 'page')}")
        stack.remarks = remarks
        return stack

    def _pick(self, path: Path, axes: Axes, stored: Sequence[Plane | None]) -> list[Plane]:
        """Return the planes of the chosen channel that the file really holds."""
        numbers = axes.frames(path, self._channel).tolist()
        return [plane for n in numbers if n < len(stored) and (plane := stored[n])]

    def _sample(self, path: Path, page: tifffile.TiffPage, channel_axis: bool) -> int | None:
        """Return which of a pixel's samples `channel` picks, or None if channels are an axis."""
        if channel_axis or (self._channel is None and not has_channels(page)):
            return None
        count = page.samplesperpixel
        chosen = choose_channel(path, self._channel, count, f"channel ({count})")
        return chosen if count > 1 else None

    def _parts(self, tiff: tifffile.TiffFile, path: Path, remarks: list[str]) -> list[Series]:
        """Return the axes and all planes of the series that follow each other in the file."""
        series = _described_series(tiff)
        if not series:
            return [self._undescribed(tiff, path)]
        if series[0].kind != "shaped" and len(series) > 1 and _axes(series[0]).planes > 1:
            remarks.append(f"{path}: holds {len(series)} series, and only the first was read")
            series = series[:1]
        parts = [
            (self._named(tiff, _axes(each)), self._planes(tiff, path, each)) for each in series
        ]
        if absent := sum(plane is None for _, planes in parts for plane in planes):
            remarks.append(
                f"{path}: left out {counted(absent, 'plane')} of its series, "
                "in files that are missing or were not given"
            )
        return list(parts)

    def _planes(
        self, tiff: tifffile.TiffFile, path: Path, series: tifffile.TiffPageSeries
    ) -> Sequence[Plane | None]:
        """Return where each plane of a series is stored, or None for one that is missing."""
        if series.is_truncated or (series.kind in ("imagej", "shaped") and series.dataoffset):
            return _run_of_planes(tiff, path, series.keyframe, _axes(series).planes)
        planes: list[Plane | None] = []
        places: dict[tifffile.TiffFile, Path | None] = {tiff: path}
        for page in series:
            if page is not None and page.parent not in places:
                other = Path(page.parent.filehandle.path).resolve()
                places[page.parent] = other if other in self._given else None
                self._covered.add(other)
            place = None if page is None else places[page.parent]
            if page is None or place is None:
                planes.append(None)
            elif page.is_virtual and page.keyframe and page.keyframe.is_final:  # it has no header
                planes.append(Plane(place, page.keyframe.index, page.dataoffsets[0]))
            else:
                planes.append(Plane(place, page.index))
        return planes

    def _undescribed(self, tiff: tifffile.TiffFile, path: Path) -> Series:
        """Return the plain pages, or what is left of a series whose file is cut off."""
        first, stated = tiff.pages.first, _stated_axes(tiff)
        pages = [Plane(path, n) for n in range(len(tiff.pages)) if not _is_preview(tiff, n)]
        if first.is_micromanager and (channels := _by_channel(tiff, pages)):
            return channels
        if stated is None or stated.planes <= len(pages) or stated.planes > MOST_PLANES:
            return Axes("I", (len(pages),)), pages
        if len(pages) == 1 and first.is_final:
            pages = _run_of_planes(tiff, path, first, stated.planes)
        return self._named(tiff, stated), pages

    def _named(self, tiff: tifffile.TiffFile, axes: Axes) -> Axes:
        """Return the true axes.

        ImageJ labels a plain stack as channels if its axis was not named.
        """
        about = tiff.imagej_metadata if axes.long == "C" and not tiff.is_ome else None
        if about is None or self._channel is not None:
            return axes
        if about.get("mode") in ("composite", "color") and axes.planes <= MOST_COLOURS:
            return axes
        if len(self._given) > 1 and axes.planes <= FEW_CHANNELS:
            return axes
        return Axes("I", (axes.planes,))


def _is_camera_raw(first: tifffile.TiffPage, head: bytes) -> bool:
    """Return whether a TIFF is a RAW file.

    The signs are Canon's header, DNG's tag, or a sub-page of sensor data.
    """
    if head[8:10] == b"CR" or "DNGVersion" in first.tags:
        return True
    return any(page.aspage().photometric in SENSOR_DATA for page in first.pages or ())


def _by_channel(tiff: tifffile.TiffFile, pages: list[Plane]) -> Series | None:
    """Group Micro-Manager's pages by the channel that each names, for a file without its index."""
    channels: dict[str, list[Plane]] = {}
    for plane in pages:
        channels.setdefault(_channel_name(tiff.pages[plane.page].aspage()), []).append(plane)
    if len(channels) < 2:
        return None
    times = list(zip_longest(*channels.values()))
    return Axes("TC", (len(times), len(channels))), [*chain(*times)]


def _channel_name(page: tifffile.TiffPage) -> str:
    about = page.tags.valueof("MicroManagerMetadata")
    if not isinstance(about, dict):
        return ""
    return str(
        [about.get("Axes", {}).get("channel"), about.get("Channel"), about.get("ChannelIndex")]
    )


def _described_series(tiff: tifffile.TiffFile) -> list[tifffile.TiffPageSeries]:
    """Return the series that metadata describes, without previews, or none if it is wrong."""
    if tiff.pages.first.flags - PLAIN_FLAGS and not _page_by_page(tiff):
        with suppress(Exception):
            series = [each for each in tiff.series if each.kind not in BY_PAGES]
            return series[:1] + [each for each in series[1:] if not each.keyframe.is_reduced]
    return []


def _page_by_page(tiff: tifffile.TiffFile) -> bool:
    """Return whether each page was saved as a series. tifffile takes quadratic time for those."""
    description, stated = tiff.pages.first.shaped_description, _stated_axes(tiff)
    if not (description and stated and stated.planes == 1):
        return False
    with suppress(Exception):
        return all(page.aspage().shaped_description == description for page in tiff.pages)
    return False


def _axes(series: tifffile.TiffPageSeries) -> Axes:
    return _leading(series.axes, series.shape, series.keyframe)


def _leading(letters: str, shape: Sequence[int], page: tifffile.TiffPage) -> Axes:
    """Return the axes that lie outside one page."""
    planes = math.prod(shape) // page.size
    for count in range(len(shape) + 1):
        if math.prod(shape[:count]) == planes:
            return Axes(letters[:count], tuple(shape[:count]))
    return Axes("I", (planes,))


def _stated_axes(tiff: tifffile.TiffFile) -> Axes | None:
    """Return the axes in the first page's description.

    tifffile ignores them if the file is short.
    """
    first = tiff.pages.first
    with suppress(Exception):
        if about := tiff.imagej_metadata:
            lengths = tuple(int(about.get(key, 1)) for key in ("frames", "slices", "channels"))
            if math.prod(lengths) == 1:
                return Axes("I", (int(about.get("images", 1)),))
            return Axes("TZC", lengths)
        if first.shaped_description:
            about = json.loads(first.shaped_description)
            return _leading(about.get("axes", "Q" * len(about["shape"])), about["shape"], first)
    return None


def _run_of_planes(
    tiff: tifffile.TiffFile, path: Path, page: tifffile.TiffPage, count: int
) -> list[Plane]:
    """Return the planes whose raw values follow those of `page`, as far as the file goes."""
    start = page.dataoffsets[0]
    end = min(start + count * page.nbytes, tiff.filehandle.size - page.nbytes + 1)
    return [Plane(path, page.index, offset) for offset in range(start, end, page.nbytes)]


def _is_preview(tiff: tifffile.TiffFile, index: int) -> bool:
    try:
        page = tiff.pages[index].aspage()
        return index > 0 and (page.is_reduced or page.is_mask)
    except Exception:  # a damaged page is reported when it is read
        return False
