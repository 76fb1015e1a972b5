// The tab of the empty scene: its edits, the places that it points out, and saving it.

import { byId, fill, item, outline, rectangle } from "./dom.js";
import { pictureIn, redraw, send, showNotice, state } from "./server.js";
import { select, selection, setSize, setWipe } from "./stage.js";

const REASONS = {
  unconfirmed: "Hardly seen empty",
  joint: "Only partly seen empty",
  outline: "Something moved away",
  stirring: "Moves a little, and never leaves",
  removed: "Never left",
};
const [showResult, showFilled, showFrame] = ["result", "filled", "frame"].map((id) => pictureIn(byId(id)));
let isSending = false;
let awaited = null; // the change that this tab has asked for, until it is made or given up
let pointed = null; // the box of the list's entry that the pointer is on

export function draw({ scene, work, can_detect }, frame) {
  setSize(scene.size, scene.pixel_aspect);
  showResult(`result?version=${scene.version}`);
  showFrame(`frames/${frame}`);
  byId("frame-label").textContent = byId("frame").dataset.fault || `Frame ${frame}`;
  byId("filled").hidden = !(scene.has_filled && byId("show-filled").checked);
  if (!byId("filled").hidden) showFilled(`filled?version=${scene.version}`);
  byId("marks").replaceChildren(
    ...scene.removed.map((place) => outline(place.outline, "removed")),
    ...scene.doubts.map((place) => outline(place.outline, "doubt")),
    ...(pointed ? [rectangle(pointed, "pointed")] : []),
  );

  const isBusy = Boolean(work.scene.task);
  byId("remove").disabled = byId("take").disabled = isBusy || !(selection.box || selection.strokes.length);
  byId("save").disabled = byId("redo").disabled = isBusy;
  byId("redo").hidden = !scene.can_redo;
  byId("by-name").hidden = !can_detect;
  byId("no-detector").hidden = can_detect;
  byId("filled-switch").hidden = !scene.has_filled;
  byId("removed-section").hidden = !scene.removed.length;
  byId("doubts-section").hidden = !scene.doubts.length;
  byId("saved").textContent = scene.saved ? `Saved ${scene.saved.files.join(" and ")}` : `as ${scene.output}`;
  fill(byId("edits"), scene.edits, (edit) => entry(edit.box, edit.text, "Undo", () => undo(edit)));
  drawPlaces("removed", scene.removed, "Restore", (number) => ({ restore: number }));
  drawPlaces("doubts", scene.doubts, "Remove", (number) => ({ doubt: number }));
  return { ...scene, image: byId("frame"), warnings: [...scene.warnings, ...(scene.saved?.warnings ?? [])] };
}

function drawPlaces(list, places, action, editOf) {
  fill(byId(list), places, ({ box, reason }, number) =>
    entry(box, `${REASONS[reason]}, at ${box}`, action, () => change("POST", "edits", editOf(number))),
  );
}

// An entry of a list, whose box is shown while the pointer is on it.
function entry(box, text, action, onclick) {
  const point = (at) => () => {
    pointed = at;
    redraw();
  };
  return Object.assign(item(text, action, onclick), { onpointerenter: point(box), onpointerleave: point(null) });
}

// The selection stays until its edit has been made, so that cancelling or a refusal loses nothing.
export function settle({ scene, work }) {
  if (!awaited || isSending || work.scene.task) return;
  const { version, usesSelection } = awaited;
  awaited = null;
  if (scene.version !== version) {
    pointed = null;
    setWipe(0);
    if (usesSelection) select(null);
  } else if (work.scene.cancelled) {
    showNotice("Cancelled. The result is as it was.");
  }
}

// A second click, while the first is still being carried out, does nothing.
async function change(method, path, body, usesSelection = false) {
  if (isSending || state.work.scene.task) return;
  const { version } = state.scene;
  isSending = true;
  const isAccepted = await send(method, `${path}?version=${version}`, body);
  [isSending, awaited] = [false, isAccepted ? { version, usesSelection } : null];
  redraw();
}

export function undo(edit = state.scene.edits.at(-1)) {
  if (edit) change("DELETE", `edits/${edit.number}`);
}

export const redo = () => state.scene.can_redo && change("POST", "redo");

export function editSelection(more = {}) {
  const { box, strokes } = selection;
  if (box || strokes.length) change("POST", "edits", { ...(box ? { box } : { strokes }), ...more }, true);
}

byId("remove").onclick = () => editSelection();
byId("take").onclick = () => editSelection({ frame: byId("slider").valueAsNumber });
byId("redo").onclick = redo;
byId("save").onclick = () => send("POST", `save?version=${state.scene.version}`);
byId("by-name").onsubmit = (event) => {
  event.preventDefault();
  change("POST", "edits", { name: byId("thing").value.trim() });
};
