// Draws a page whenever the choice, the data or the colour scheme changes, and shows what fails.

import { acceptProposal, keepChoices, noteShown, refuseProposal } from "./address.js";
import { ask, forget, isServed } from "./api.js";
import { byId, keepingFocus } from "./dom.js";
import { drawLinks, drawNotices } from "./navigation.js";

const POLL_MILLISECONDS = 10_000;

/** `load` gives the data for the present choice, and `draw` shows it. */
export function run(load, draw) {
  let [latest, hasFailed] = [0, false];
  // Numbers that can no longer be refreshed give way to the error.
  const askState = () => ask("version").catch(() => ({ version: null }));
  let state = isServed && askState();

  function showError(error) {
    hasFailed = Boolean(error);
    byId("message").textContent = error?.message ?? "";
    byId("message").hidden = !hasFailed;
    document.querySelector("main").hidden = hasFailed;
  }

  async function render() {
    const turn = ++latest;
    document.body.ariaBusy = "true";
    try {
      const data = await load();
      if (turn !== latest) return;
      acceptProposal();
      showError(null);
      const drawing = keepingFocus(() => draw(data));
      if (isServed) {
        noteShown();
        keepChoices();
        drawLinks();
      }
      await drawing;
    } catch (error) {
      if (turn !== latest) return;
      if (!(error.isWrongChoice && refuseProposal(error.message))) {
        acceptProposal();
        showError(error);
      }
    }
    if (isServed) drawNotices(await state);
    if (turn === latest) document.body.ariaBusy = "false";
  }

  async function poll() {
    const [before, now] = [await state, await askState()];
    state = now;
    if (now.version !== before.version || hasFailed) {
      forget();
      await render();
    }
    setTimeout(poll, POLL_MILLISECONDS);
  }

  addEventListener("popstate", render);
  addEventListener("proposal", render);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render);
  if (isServed) {
    drawLinks();
    setTimeout(poll, POLL_MILLISECONDS);
  }
  render();
}
