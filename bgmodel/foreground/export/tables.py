"""Define the columns and rows of the tables. A time is left empty if the input has none."""

from collections.abc import Iterable

from bgmodel.foreground.analysis import Event
from bgmodel.foreground.objects import Blob
from bgmodel.io.outputs import csv_row

OBJECTS = "frame,time,x,y,left,top,width,height,area"
MEASURED_OBJECTS = f"{OBJECTS},angle,major,minor,intensity"
EVENTS = "start_frame,end_frame,start,end,peak_frame,left,top,width,height,file"


def object_rows(
    index: int, time: float | None, objects: Iterable[Blob], *, measure: bool = False
) -> list[str]:
    return [
        f"{index},{_seconds(time)},{o.x:.2f},{o.y:.2f},{o.left},{o.top},{o.width},{o.height},{o.area}"
        + (f",{o.angle:.2f},{o.major:.2f},{o.minor:.2f},{o.intensity:.7g}" if measure else "")
        for o in objects
    ]


def event_row(event: Event) -> str:
    return (
        f"{event.start_frame},{event.end_frame},{_seconds(event.start)},{_seconds(event.end)},"
        f"{event.peak_frame},{event.left},{event.top},{event.width},{event.height},"
    ) + (csv_row([event.file]) if event.file else "")


def _seconds(time: float | None) -> str:
    return "" if time is None else f"{time:.6f}"
