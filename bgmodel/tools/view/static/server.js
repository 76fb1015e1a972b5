// Talking to the server, which holds the state. The state is asked for again and again, so that
// the page learns of progress, of another tab's changes, and of the server's end.

import { byId, sentence } from "./dom.js";

const BUSY_MILLISECONDS = 120;
const IDLE_MILLISECONDS = 1000;
const OUT_OF_DATE = 409;
const listeners = [];
let timer;
let asked = 0;
let heard = 0;

export let state = null;
export let hasStopped = false;
export const onState = (listener) => listeners.push(listener);
export const redraw = () => state && listeners.forEach((listener) => listener(state));

export function showError(text) {
  if (hasStopped) return;
  byId("error").hidden = !text;
  byId("error-text").textContent = text ? sentence(text) : "";
}

export const showNotice = (text) => (byId("notice").textContent = text);

function stop() {
  showError("The server has stopped. Start bgmodel view again in the terminal, and use the new address.");
  hasStopped = true;
  byId("dismiss").hidden = byId("work").hidden = true;
  for (const control of document.querySelectorAll("button, input, fieldset")) control.disabled = true;
}

async function ask(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch (error) {
    stop();
    throw error;
  }
  if (response.ok) return response;
  throw Object.assign(new Error((await response.json()).error), { status: response.status });
}

// Resolves to whether the server accepted it.
export async function send(method, path, body) {
  const number = ++asked;
  const options = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  if (method !== "GET") {
    showError(null);
    showNotice("");
  }
  try {
    const answer = await (await ask(path, options)).json();
    // A poll that was sent later may have been answered before this change was made.
    if (number > heard || method !== "GET") {
      heard = method === "GET" ? number : asked;
      take(answer);
    }
    return true;
  } catch (error) {
    showError(error.message);
    if (error.status === OUT_OF_DATE) refresh();
    return false;
  }
}

export const refresh = () => hasStopped || send("GET", "state");

function take(answer) {
  for (const [name, { error, started }] of Object.entries(answer.work)) {
    const before = state?.work[name];
    if (error && (error !== before?.error || started !== before?.started)) showError(error);
  }
  state = answer;
  if (!hasStopped) redraw();
  clearTimeout(timer);
  const isBusy = Object.values(state.work).some((work) => work.task);
  timer = setTimeout(refresh, isBusy ? BUSY_MILLISECONDS : IDLE_MILLISECONDS);
}

// Runs `work` for the latest value only, and never twice at once.
export function latestOnly(work) {
  let waiting = null;
  const run = async (value) => {
    waiting = { value };
    if (run.isRunning) return;
    run.isRunning = true;
    while (waiting) {
      const next = waiting.value;
      waiting = null;
      await work(next);
    }
    run.isRunning = false;
  };
  return run;
}

// Returns a function that shows a path in this image. The old picture stays until the new one is
// whole, and goes if that cannot be had. The image's data then hold the reason, or else its time.
export function pictureIn(image) {
  let wanted = null;
  const load = latestOnly(async (path) => {
    const old = image.src;
    try {
      const response = await ask(path);
      image.src = URL.createObjectURL(await response.blob());
      await image.decode();
      Object.assign(image.dataset, { path, fault: "", time: response.headers.get("Frame-Time") ?? "" });
    } catch (error) {
      if (hasStopped) return;
      if (error.status === OUT_OF_DATE) return refresh();
      image.removeAttribute("src");
      Object.assign(image.dataset, { path, fault: sentence(error.message), time: "" });
    }
    URL.revokeObjectURL(old);
    redraw();
  });
  return (path) => {
    if (path !== wanted) load((wanted = path));
  };
}
