// The tab of the empty scene: its edits, its doubts, and saving it.

import { byId, fill, item, rectangle } from "./dom.js";
import { pictureIn, send, state } from "./server.js";
import { select, selection, setSize } from "./stage.js";

const REASONS = {
  unconfirmed: "Hardly seen empty",
  joint: "Only partly seen empty",
  outline: "Something moved away",
  stirring: "Stirs but never leaves",
};
const [showResult, showFilled, showFrame] = ["result", "filled", "frame"].map((id) => pictureIn(byId(id)));
const boxOf = ({ left, top, width, height }) => [left, top, width, height];

export function draw({ scene, work, can_detect }, frame) {
  setSize(scene.size, scene.pixel_aspect);
  showResult(`result?version=${scene.version}`);
  showFrame(`frames/${frame}`);
  byId("filled").hidden = !(scene.has_filled && byId("show-filled").checked);
  if (!byId("filled").hidden) showFilled(`filled?version=${scene.version}`);
  byId("marks").replaceChildren(...scene.doubts.map((doubt) => rectangle(boxOf(doubt), "doubt")));

  const isBusy = Boolean(work.scene.task);
  byId("remove").disabled = byId("take").disabled = isBusy || !(selection.box || selection.strokes.length);
  byId("save").disabled = isBusy;
  byId("by-name").hidden = !can_detect;
  byId("no-detector").hidden = can_detect;
  byId("filled-switch").hidden = !scene.has_filled;
  byId("doubts-section").hidden = !scene.doubts.length;
  byId("saved").textContent = scene.saved ? `Saved ${scene.saved.files.join(" and ")}` : `as ${scene.output}`;
  fill(byId("edits"), scene.edits, (edit) => item(edit.text, "Undo", () => undo(edit)));
  fill(byId("doubts"), scene.doubts, (doubt) =>
    item(REASONS[doubt.reason] ?? doubt.reason, "Select", () => select(boxOf(doubt))),
  );
  return { ...scene, warnings: [...scene.warnings, ...(scene.saved?.warnings ?? [])] };
}

export function undo(edit = state.scene.edits.at(-1)) {
  if (edit) send("DELETE", `edits/${edit.number}`);
}

async function edit(more) {
  const { box, strokes } = selection;
  if (await send("POST", "edits", { ...(box ? { box } : { strokes }), ...more })) select(null);
}

byId("remove").onclick = () => edit({});
byId("take").onclick = () => edit({ frame: byId("slider").valueAsNumber });
byId("save").onclick = () => send("POST", "save");
byId("by-name").onsubmit = (event) => {
  event.preventDefault();
  send("POST", "edits", { name: byId("thing").value.trim() });
};
