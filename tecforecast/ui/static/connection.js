// Shows NO CONNECTION when the server has gone silent. It uses isConnected and isComputing from internals.js.
// Each call of the default function is a heartbeat, which the server sends once the page is known to be current.
const DROPPED_MS = 3000; // a connection that is back sooner was never missed
const RELOAD_MS = 8000; // for which the server must answer without a heartbeat, before a kiosk reloads
const STUCK_MS = 300000; // without a heartbeat, after which a computation is taken to hang

function showBanner(watch) {
  document.documentElement.classList.toggle("tec-cut-off", watch.cutOff);
  document.documentElement.classList.toggle("tec-outdated", watch.cutOff && watch.following);
  const shown = document.querySelector(".tec-cut-off-banner");
  if (!watch.cutOff) return shown?.remove();
  if (shown) return;
  const since = new Date(watch.heartbeatAt).toISOString().slice(0, 16).replace("T", " ");
  const unknown = watch.following ? "The state of the ionosphere is unknown. " : "";
  const banner = document.body.appendChild(document.createElement("div"));
  Object.assign(banner, { className: "tec-cut-off-banner", role: "alert" });
  banner.textContent = `NO CONNECTION to the server since ${since} UTC. ${unknown}This screen recovers by itself.`;
}

async function serverAnswers() {
  try {
    const reply = await fetch(location.href, { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(3000) });
    return reply.ok;
  } catch {
    return false;
  }
}

// A hidden tab's timers are slowed down, and a long computation sends no heartbeat. A kiosk waits for no computation.
function excuseSilence(watch, now) {
  const silence = now - watch.heartbeatAt;
  const computing = isComputing();
  if (document.hidden || (computing && !watch.kiosk)) {
    watch.excusedAt = now;
  } else if (computing === undefined && !watch.kiosk && silence > watch.patienceMs / 2 && silence < STUCK_MS) {
    serverAnswers().then((answers) => {
      if (answers) watch.excusedAt = Date.now();
    });
  }
}

// Streamlit tries to reconnect ever more rarely. A reload while the server is away would end on an error page.
async function reloadKiosk(watch, now) {
  const worthWaiting = isComputing() && now - watch.heartbeatAt <= STUCK_MS;
  if (!watch.cutOff || worthWaiting || !(await serverAnswers())) {
    watch.answeringSince = null;
    return;
  }
  watch.answeringSince ??= now;
  if (watch.cutOff && now - watch.answeringSince > RELOAD_MS) location.reload();
}

function check(watch) {
  const now = Date.now();
  if (isConnected() !== false) watch.connectedAt = now;
  excuseSilence(watch, now);
  const silent = now - Math.max(watch.heartbeatAt, watch.excusedAt) > watch.patienceMs;
  const dropped = now - watch.connectedAt > DROPPED_MS;
  if (silent || dropped) watch.cutOff = true;
  showBanner(watch);
  if (watch.kiosk) reloadKiosk(watch, now);
}

export default function ({ data }) {
  window.tecforecastWatch ??= { excusedAt: 0 };
  const watch = window.tecforecastWatch;
  watch.following = data.following;
  watch.kiosk = data.kiosk;
  watch.patienceMs = data.patience * 1000;
  watch.heartbeatAt = Date.now();
  watch.connectedAt = Date.now();
  watch.cutOff = false;
  showBanner(watch);
  watch.timer ??= setInterval(check, 1000, watch);
}
