// Polls the run's state and hands it to each part of the page.

import { showCharts } from "./charts.js";
import { find, get, show } from "./dom.js";
import { chosen, showGrid } from "./grid.js";
import { newestEvent, refreshLog } from "./log.js";
import { showFreshness, showSummary } from "./summary.js";

const RETRY_MS = 2000;
const HIDDEN_MS = 30000; // a tab in the background keeps only its title fresh

let state = null;

function showRun() {
  const choice = chosen(state);
  showSummary(state);
  showGrid(state, choice);
  find("main").hidden = false;
  showCharts(state, choice, newestEvent());
}

function pause(milliseconds) {
  const waking = new AbortController();
  return new Promise((resolve) => {
    setTimeout(resolve, milliseconds);
    document.addEventListener("visibilitychange", resolve, { signal: waking.signal });
  }).finally(() => waking.abort());
}

// The server holds a poll with `wait` for a moment, and answers it at once if the run ends.
async function poll() {
  let wait = null;
  for (;;) {
    try {
      const logged = state ? null : refreshLog();
      const fresh = await get("state", { wait });
      if (state && fresh.status.run !== state.status.run) return location.reload();
      state = fresh;
      showFreshness(state, null);
      if (!document.hidden) {
        await Promise.race([logged ?? refreshLog(), pause(300)]);
        showRun();
      }
    } catch (error) {
      if (!error.explained && !error.unanswered) console.error(error);
      showFreshness(state, error);
      wait = null;
      await pause(RETRY_MS);
      continue;
    }
    wait = document.hidden || state.closing ? null : 1;
    if (!wait) await pause(state.closing ? RETRY_MS : HIDDEN_MS);
  }
}

show(find("#zone"), Intl.DateTimeFormat().resolvedOptions().timeZone);
addEventListener("hashchange", () => state && showRun());
find(".skip").addEventListener("click", (event) => {
  event.preventDefault(); // the address holds the choice of LEDs
  find("#voltage").focus();
});
poll();
