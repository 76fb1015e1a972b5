"""Make a background, as one product of the runner."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bgmodel.background.result import opaque_part
from bgmodel.core.arrays import to_rgb
from bgmodel.core.errors import writing
from bgmodel.io.outputs import Transaction, encode_for, refuse_foreign, turn_in

from .records import RECORDS_FOLDER, Records, settings
from .runner import Made, Product, Task, Work


@dataclass(frozen=True, eq=False)
class BackgroundFile(Product):
    """This product is the picture of one input's empty scene."""

    submission: str | None = None  # the path of a copy as SBMnet wants it
    spare: str | None = None  # its name if another batch takes `name` meanwhile

    def settings(self, task: Task) -> dict[str, Any]:
        return settings(self.model, task.reading, task.removal)

    def make(self, work: Work, files: Transaction) -> Made:
        refuse_foreign(work.folder / self.name)
        scene = work.scene(self.model)
        result = scene.background
        opaque = opaque_part(result, fill=work.task.removal.fill)
        picture = encode_for(Path(self.name), result.image, scene.appearance, opaque)
        files.add(work.folder / (name := self._claim_name(work)), picture)
        if path := self.submission:
            files.add(work.folder / path, encode_for(Path(path), to_rgb(result.image)))
        return Made(name, result.summary() | {"seconds": round(scene.seconds, 3)})

    def _claim_name(self, work: Work) -> str:
        """Keep other batches out until the record is written, and take no name of theirs."""
        with writing(place := work.folder / RECORDS_FOLDER):
            place.mkdir(parents=True, exist_ok=True)
        work.until_stored.enter_context(turn_in(place))
        present = Records(work.folder).find(self.name)
        if self.spare and present and present.input != str(work.task.footage):
            work.renamed[self.name] = self.spare
        return work.renamed.get(self.name, self.name)
