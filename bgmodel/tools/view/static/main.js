// What both tabs share: progress, the frame, the command and the keys.

import { byId, clock, element, fill, press, sentence } from "./dom.js";
import * as masks from "./masks.js";
import * as scene from "./scene.js";
import { onState, redraw, send, showError, state } from "./server.js";
import { select, selection, setTool, showSomeFrame, toggleWipe } from "./stage.js";

const [slider, shell] = ["slider", "shell"].map(byId);
const tab = () => document.body.dataset.tab;
let hasResult = false;

onState(({ name, work }) => {
  const short = name.split(/[\\/]/).at(-1);
  document.title = `${short} – bgmodel`;
  Object.assign(byId("name"), { textContent: short, title: name });
  drawWork(work.scene.task ?? work.masks.task);
  if (state.scene && !hasResult) begin();
  const isShown = hasResult && (tab() === "scene" || state.masks.ready);
  const isWorking = Boolean(work[hasResult ? "masks" : "scene"].task);
  byId("canvas").hidden = !isShown;
  byId("waiting").hidden = isShown;
  byId("waiting-text").textContent = isWorking ? "Studying the footage…" : "Stopped.";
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
  const { commands, warnings, notes } = (tab() === "scene" ? scene : masks).draw(state, frame);
  byId("position").value = state.rate ? `${frame} · ${clock(frame / state.rate)}` : frame;
  if (byId("command").value !== commands[shell.value]) byId("command").value = commands[shell.value];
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
byId("tab-scene").onclick = () => setTab("scene");
byId("tab-masks").onclick = () => setTab("masks");
byId("cancel").onclick = () => send("POST", "cancel");
byId("restart").onclick = () => (hasResult ? masks.enter(state) : send("POST", "start"));
byId("dismiss").onclick = () => showError(null);
byId("copy").onclick = () => {
  byId("command").select();
  navigator.clipboard.writeText(byId("command").value).catch(() => showError("Press Ctrl-C to copy it."));
};

const KEYS = {
  ",": () => masks.goTo(slider.valueAsNumber - 1),
  ".": () => masks.goTo(slider.valueAsNumber + 1),
  w: toggleWipe,
  u: () => tab() === "scene" && scene.undo(),
  escape: () => select(null),
};
for (const control of document.querySelectorAll("[data-key]")) {
  control.title = `Key: ${control.dataset.key.toUpperCase()}`;
  KEYS[control.dataset.key] = () => control.offsetParent && control.click();
}
document.onkeydown = (event) => {
  const key = event.key.toLowerCase();
  const isTyping = event.target.matches("#thing, select") || (event.target.type === "number" && key === "e");
  const action = event.ctrlKey || event.metaKey ? KEYS[{ z: "u", s: "s" }[key]] : !event.altKey && KEYS[key];
  if (!action || isTyping || !hasResult) return;
  event.preventDefault();
  action();
};

send("GET", "state");
