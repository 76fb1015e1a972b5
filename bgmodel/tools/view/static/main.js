// What both tabs share: progress, the frame, the command and the keys.

import { byId, clock, element, fill, press, sentence } from "./dom.js";
import * as masks from "./masks.js";
import * as scene from "./scene.js";
import { hasStopped, onState, redraw, refresh, send, showError, state } from "./server.js";
import { select, selection, setTool, showSomeFrame, toggleWipe, undoStroke } from "./stage.js";

const [slider, shell] = ["slider", "shell"].map(byId);
const tab = () => document.body.dataset.tab;
let hasResult = false;
let wasEditing = false;

onState(({ name, work }) => {
  const short = name.split(/[\\/]/).at(-1);
  document.title = `${short} – bgmodel`;
  Object.assign(byId("name"), { textContent: short, title: name });
  drawWork(work.scene.task ?? work.masks.task);
  if (state.scene && !hasResult) begin();
  if (hasResult) scene.settle(state);
  if (hasResult && wasEditing && !work.scene.task && tab() === "masks") masks.enter(state);
  wasEditing = Boolean(work.scene.task);
  const isShown = hasResult && (tab() === "scene" || state.masks.ready);
  const isWorking = Boolean(work.scene.task ?? work.masks.task);
  byId("canvas").hidden = !isShown;
  byId("waiting").hidden = isShown;
  byId("waiting-text").textContent = isWorking ? "Studying the footage…" : "The work was stopped.";
  byId("restart").hidden = isWorking;
  if (hasResult) drawTab();
});

function begin() {
  hasResult = true;
  [slider.min, slider.max] = state.scene.frames;
  slider.value = sessionStorage.getItem("frame") ?? Math.floor((+slider.min + +slider.max) / 2);
  shell.append(...Object.keys(state.scene.commands).map((name) => element("option", {}, name)));
  shell.value = state.shell;
  byId("tools").disabled = false;
  setTab(sessionStorage.getItem("tab") ?? "scene");
}

function drawWork(task) {
  byId("work").hidden = !task;
  if (!task) return;
  const bar = byId("work-progress");
  byId("work-stage").textContent = task.stage;
  if (task.total) Object.assign(bar, { max: task.total, value: task.done });
  else bar.removeAttribute("value");
}

function drawTab() {
  const frame = slider.valueAsNumber;
  const { commands, warnings, notes, image } = (tab() === "scene" ? scene : masks).draw(state, frame);
  const { path, time } = image.dataset;
  const isTimed = time && path.match(/\d+/)[0] === slider.value;
  byId("position").value = isTimed ? `${frame} · ${clock(Number(time))}` : frame;
  if (byId("command").value !== commands[shell.value]) {
    byId("command").value = commands[shell.value];
    byId("copied").textContent = "";
  }
  byId("needs-saving").hidden = Boolean(state.scene.saved) || !state.scene.edits.some((edit) => edit.painted);
  const remarks = [...warnings.map((text) => ["warning", text]), ...notes.map((text) => ["note", text])];
  fill(byId("remarks"), remarks, ([className, text]) => element("li", { className }, sentence(text)));
}

function setTab(name) {
  if (!hasResult) return;
  document.body.dataset.tab = name;
  sessionStorage.setItem("tab", name);
  for (const each of ["scene", "masks"]) press(byId(`tab-${each}`), each === name);
  if (name === "masks") masks.enter(state);
  setTool("box");
}

slider.oninput = () => {
  sessionStorage.setItem("frame", slider.value);
  if (tab() === "scene") showSomeFrame();
  redraw();
};
shell.onchange = byId("show-filled").onchange = redraw;
selection.addEventListener("change", redraw);
selection.addEventListener("drawn", () => tab() === "masks" && masks.addRegion());
selection.addEventListener("entered", () => (tab() === "masks" ? masks.addRegion() : scene.editSelection()));
byId("tab-scene").onclick = () => setTab("scene");
byId("tab-masks").onclick = () => setTab("masks");
byId("cancel").onclick = () => send("POST", "cancel");
byId("restart").onclick = () => (hasResult ? masks.enter(state) : send("POST", "start"));
byId("dismiss").onclick = () => showError(null);
byId("copy").onclick = () => {
  byId("command").select();
  navigator.clipboard.writeText(byId("command").value).then(
    () => (byId("copied").textContent = "Copied."),
    () => showError("Press Ctrl-C to copy it."),
  );
};

const KEYS = {
  ",": () => masks.goTo(slider.valueAsNumber - 1),
  ".": () => masks.goTo(slider.valueAsNumber + 1),
  w: toggleWipe,
  u: () => tab() === "scene" && (undoStroke() || scene.undo()),
  redo: () => tab() === "scene" && scene.redo(),
  escape: () => select(null),
};
for (const control of document.querySelectorAll("[data-key]")) {
  control.title = `Key: ${control.dataset.key.toUpperCase()}`;
  KEYS[control.dataset.key] = () => control.offsetParent && control.click();
}
document.onkeydown = (event) => {
  const key = event.key.toLowerCase();
  const hasControl = event.ctrlKey || event.metaKey;
  const name = hasControl ? { z: event.shiftKey ? "redo" : "u", y: "redo", s: "s" }[key] : key;
  // A number's field takes few letters, but like any other it has its own undoing.
  const isOwn = event.target.type === "number" && (key === "e" || (hasControl && key !== "s"));
  const isTyping = isOwn || event.target.matches("#thing, #gap, select");
  const action = !event.altKey && KEYS[name];
  if (!action || isTyping || !hasResult || hasStopped) return;
  event.preventDefault();
  action();
};

refresh();
