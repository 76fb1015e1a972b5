// Talking to the server, which holds the state. While it works, the state is asked for again.

import { byId, sentence } from "./dom.js";

const POLL_MILLISECONDS = 120;
const listeners = [];
let timer;
let asked = 0;
let heard = 0;

export let state = null;
export const onState = (listener) => listeners.push(listener);
export const redraw = () => listeners.forEach((listener) => listener(state));

export function showError(text) {
  byId("error").hidden = !text;
  byId("error-text").textContent = text ? sentence(text) : "";
}

async function ask(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    throw new Error("bgmodel has stopped. Start it again in the terminal, and use the new address.");
  }
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

// Resolves to whether the server accepted it.
export async function send(method, path, body) {
  const number = ++asked;
  const options = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  if (method !== "GET") showError(null);
  try {
    const answer = await (await ask(path, options)).json();
    if (number > heard) {
      heard = number;
      take(answer);
    }
    return true;
  } catch (error) {
    showError(error.message);
    return false;
  }
}

function take(answer) {
  for (const [name, { error, started }] of Object.entries(answer.work)) {
    const before = state?.work[name];
    if (error && (error !== before?.error || started !== before?.started)) showError(error);
  }
  state = answer;
  redraw();
  clearTimeout(timer);
  if (Object.values(state.work).some((work) => work.task)) {
    timer = setTimeout(() => send("GET", "state"), POLL_MILLISECONDS);
  }
}

// Runs `work` for the latest value only, and never twice at once.
export function latestOnly(work) {
  let waiting = null;
  let isRunning = false;
  return async (value) => {
    waiting = { value };
    if (isRunning) return;
    isRunning = true;
    while (waiting) {
      const next = waiting.value;
      waiting = null;
      await work(next);
    }
    isRunning = false;
  };
}

// A function that shows a path in this image. The old picture stays until the new one is whole.
export function pictureIn(image) {
  let wanted = null;
  const load = latestOnly(async (path) => {
    try {
      const old = image.src;
      image.src = URL.createObjectURL(await (await ask(path)).blob());
      await image.decode();
      image.dataset.path = path;
      URL.revokeObjectURL(old);
    } catch (error) {
      showError(error.message);
    }
  });
  return (path) => {
    if (path !== wanted) load((wanted = path));
  };
}
