// Says so when the server has gone quiet. Each call is a word from it, sent once the page is known to be current.
const DROPPED_MS = 3000; // a connection that is back sooner was never missed
const RELOAD_MS = 8000; // for which the server must answer without a word for this page
const STUCK_MS = 300000;

function show(cutOff, watch) {
  document.documentElement.classList.toggle("tec-cut-off", cutOff);
  document.documentElement.classList.toggle("tec-outdated", cutOff && watch.following);
  const banner = document.querySelector(".tec-cut-off-banner");
  if (!cutOff) return banner?.remove();
  if (banner) return;
  const since = new Date(watch.heard).toISOString().slice(0, 16).replace("T", " ");
  const words = watch.following ? "The state of the ionosphere is unknown. " : "";
  const made = document.body.appendChild(document.createElement("div"));
  Object.assign(made, { className: "tec-cut-off-banner", role: "alert" });
  made.textContent = `NO CONNECTION to the server since ${since} UTC. ${words}This screen recovers by itself.`;
}

async function answers() {
  try {
    return (await fetch("_stcore/health", { cache: "no-store", signal: AbortSignal.timeout(3000) })).ok;
  } catch {
    return false;
  }
}

async function check(watch) {
  const now = Date.now();
  const { testConnectionState, testScriptState } = document.querySelector("[data-testid=stApp]")?.dataset ?? {};
  if (testConnectionState === "CONNECTED") watch.connected = now;
  const working = testConnectionState === "CONNECTED" && testScriptState === "running";
  // A hidden tab's timers are slowed down, and a long computation sends no word; a wall has neither excuse.
  if (document.hidden || (working && !watch.kiosk)) watch.excused = now;
  const silent = now - Math.max(watch.heard, watch.excused) > watch.patience * 1000;
  watch.cutOff ||= silent || now - watch.connected > DROPPED_MS;
  show(watch.cutOff, watch);
  // Streamlit tries to reconnect ever more rarely. A reload while the server is away would end on an error page.
  const mayReload = watch.cutOff && watch.kiosk && (!working || now - watch.heard > STUCK_MS);
  if (!mayReload || !(await answers())) watch.answering = null;
  else if (now - (watch.answering ??= now) > RELOAD_MS && watch.cutOff) location.reload();
}

export default function ({ data }) {
  const watch = (window.tecforecastWatch ??= { excused: 0 });
  Object.assign(watch, data, { heard: Date.now(), connected: Date.now(), cutOff: false });
  show(false, watch);
  watch.timer ??= setInterval(check, 1000, watch);
}
