// Plays and scrubs the maps without the server: every hour is in each figure's layout.meta.
// The lead lives in the browser (window.tecforecastLead) and in the address, so it survives a change of page.
// It uses drawnCharts, canRedraw and redraw from internals.js.
const FRAME_MS = 550;
const FRAMES_AT_NOW = 4; // the loop rests there

function framesOf(chart) {
  const json = chart.layout.meta.frames;
  if (chart.framesJson !== json) {
    chart.framesJson = json;
    chart.parsedFrames = JSON.parse(json);
  }
  return chart.parsedFrames;
}

function showLead(chart, lead) {
  const frame = framesOf(chart).find((each) => each.lead === lead);
  if (!frame || chart.layout.meta.lead === lead) return;
  chart.layout.meta.lead = lead;
  redraw(chart, frame.traces);
}

// The same text written again would make the browser lay out and paint the page ten times a second.
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function createPlayer(parentElement, playing) {
  const player = parentElement.appendChild(document.createElement("div"));
  player.className = "tec-player";
  // The slider speaks its hour. The output would be read out at every frame of the loop.
  player.innerHTML = `<button type="button" class="tec-button"></button>
    <div class="tec-track"><input type="range" aria-label="Hours from the issue time">
      <span>−24 h, observed</span><span>now</span><span>forecast, +24 h</span></div>
    <output aria-live="off"><b></b> <span></span></output>`;
  player.playing = playing;
  return player;
}

export default function ({ parentElement, data, setTriggerValue }) {
  const player = parentElement.querySelector(".tec-player") ?? createPlayer(parentElement, data.autoplay);
  const [button, slider, phaseWord, timeLabel] = player.querySelectorAll("button, input, output b, output span");
  const clickable = new WeakSet();
  let frames = [];
  let steppedAt = 0;

  function showControls(lead) {
    const first = frames[0].lead;
    for (const [name, value] of Object.entries({ min: first, max: frames.at(-1).lead, value: lead })) {
      if (slider[name] !== String(value)) slider[name] = value;
    }
    const frame = frames[lead - first];
    if (player.dataset.phase !== frame.phase) player.dataset.phase = frame.phase;
    player.classList.toggle("with-past", first < 0);
    const issueIsNow = frames[-first]?.word.includes("NOW");
    setText(player.querySelector(".tec-track span:nth-of-type(2)"), issueIsNow ? "now" : "issue");
    setText(phaseWord, frame.word);
    setText(timeLabel, frame.label);
    const spoken = `${frame.word} ${frame.label}`;
    if (slider.getAttribute("aria-valuetext") !== spoken) slider.setAttribute("aria-valuetext", spoken);
  }

  function makeClickable(chart) {
    if (clickable.has(chart)) return;
    clickable.add(chart);
    chart.removeAllListeners("plotly_click");
    chart.on("plotly_click", ({ points }) => {
      if (!data.autoplay) setTriggerValue("place", points[0].customdata[1]);
    });
  }

  function update() {
    setText(button, player.playing ? "Pause" : "Play");
    const charts = drawnCharts(".st-key-maps").filter((chart) => chart.layout.meta?.frames);
    if (!charts.length) return;
    frames = framesOf(charts[0]);
    charts.forEach(makeClickable);
    if (!charts.every(canRedraw)) {
      // The label must name the hour that the maps show.
      player.playing = false;
      button.disabled = true;
      slider.disabled = true;
      showControls(charts[0].layout.meta.lead);
      return;
    }
    let lead = window.tecforecastLead ?? data.lead;
    while (lead < frames[0].lead) lead += 24; // the median's days have no past: the same time of day
    showControls(lead);
    for (const chart of charts) showLead(chart, lead);
  }

  function tick() {
    const lead = Number(slider.value);
    const rest = lead === 0 ? FRAME_MS * FRAMES_AT_NOW : FRAME_MS;
    if (player.playing && frames.length && Date.now() - steppedAt >= rest) {
      steppedAt = Date.now();
      window.tecforecastLead = lead < frames.at(-1).lead ? lead + 1 : frames[0].lead;
    }
    update();
  }

  function playOrPause() {
    player.playing = !player.playing;
    update();
  }

  button.onclick = playOrPause;
  // The arrow keys, Home and End are the browser's own.
  slider.onkeydown = (event) => {
    if (event.key !== " ") return;
    event.preventDefault(); // it would scroll the page
    if (!event.repeat) playOrPause();
  };
  slider.oninput = () => {
    player.playing = false;
    window.tecforecastLead = Number(slider.value);
    update();
  };
  // Streamlit draws and redraws the figures in its own time, so they are looked for again and again.
  clearInterval(player.timer);
  player.timer = setInterval(tick, 100);
  update();
  return () => clearInterval(player.timer);
}
