// Plays and scrubs the maps without the server: every hour is in each figure's layout.meta.
// The lead lives in the browser (window.tecforecastLead) and in the address, so it survives a change of page.
const FRAME_MS = 550;
const FRAMES_AT_NOW = 4; // the loop rests there

function framesOf(chart) {
  const packed = chart.layout.meta.frames;
  if (chart.packed !== packed) [chart.packed, chart.unpacked] = [packed, JSON.parse(packed)];
  return chart.unpacked;
}

// The same text written again would make the browser lay out and paint the page ten times a second.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export default function ({ parentElement, data, setTriggerValue }) {
  let root = parentElement.querySelector(".tec-player");
  if (!root) {
    root = parentElement.appendChild(document.createElement("div"));
    root.className = "tec-player";
    root.innerHTML = `<button type="button" class="tec-button"></button>
      <div class="tec-track"><input type="range" aria-label="Hours from the issue time">
        <span>−24 h, observed</span><span>now</span><span>forecast, +24 h</span></div>
      <output><b></b> <span></span></output>`;
    root.playing = data.autoplay;
  }
  const [button, slider, word, label] = root.querySelectorAll("button, input, output b, output span");
  const clickable = new WeakSet();
  let frames = [], stepped = 0;

  function draw() {
    write(button, root.playing ? "Pause" : "Play");
    const charts = [...document.querySelectorAll(".st-key-maps .js-plotly-plot")]
      .filter((chart) => chart.layout?.meta?.frames && chart._fullData?.length && !chart.waiting && window.Plotly);
    if (!charts.length) return;
    frames = framesOf(charts[0]);
    const first = frames[0].lead;
    let lead = window.tecforecastLead ?? data.lead;
    while (lead < first) lead += 24; // the median's days have no past: the same time of day
    for (const [name, value] of Object.entries({ min: first, max: frames.at(-1).lead, value: lead })) {
      if (slider[name] !== String(value)) slider[name] = value;
    }
    const frame = frames[lead - first];
    if (root.dataset.phase !== frame.phase) root.dataset.phase = frame.phase;
    root.classList.toggle("with-past", first < 0);
    write(root.querySelector(".tec-track span:nth-of-type(2)"), frames[-first]?.word.includes("NOW") ? "now" : "issue");
    write(word, frame.word);
    write(label, frame.label);
    for (const chart of charts) {
      if (!clickable.has(chart)) {
        clickable.add(chart);
        chart.removeAllListeners("plotly_click");
        chart.on("plotly_click", ({ points }) => data.autoplay || setTriggerValue("place", points[0].customdata[1]));
      }
      const own = framesOf(chart).find((each) => each.lead === lead);
      if (!own || chart.layout.meta.lead === lead) continue;
      for (const [index, change] of Object.entries(own.traces)) {
        Object.assign(chart.data[index], change);
        delete chart._fullData[index]._z; // Plotly would draw the contours again from this copy of the old values
      }
      chart.layout.meta.lead = lead;
      window.Plotly.redraw(chart);
    }
  }

  function choose(lead) {
    window.tecforecastLead = lead;
    draw();
  }

  button.onclick = () => {
    root.playing = !root.playing;
    draw();
  };
  slider.oninput = () => {
    root.playing = false;
    choose(Number(slider.value));
  };
  // The figures are drawn, and redrawn, by Streamlit in its own time; so look for them again and again.
  clearInterval(root.timer);
  root.timer = setInterval(() => {
    const lead = Number(slider.value);
    if (!root.playing || !frames.length || Date.now() - stepped < FRAME_MS * (lead ? 1 : FRAMES_AT_NOW)) return draw();
    stepped = Date.now();
    choose(lead < frames.at(-1).lead ? lead + 1 : frames[0].lead);
  }, 100);
  draw();
  return () => clearInterval(root.timer);
}
