// Plays and scrubs the map without the server: all 24 hours are in the figure's layout.meta.
// The lead lives in the browser (window.tecforecastLead) and in the address, so it survives a change of page.
const LEADS = 24;
const FRAME_MS = 550;

export default function ({ parentElement, data, setTriggerValue }) {
  let root = parentElement.querySelector(".tec-player");
  if (!root) {
    root = parentElement.appendChild(document.createElement("div"));
    root.className = "tec-player";
    root.innerHTML = `<button type="button" class="tec-button"></button>
      <input type="range" min="1" max="${LEADS}" aria-label="Hours after the issue time"><output></output>`;
    root.playing = data.autoplay;
  }
  const [button, slider, label] = root.children;
  let frames = [], parsed = null, clickable = null, stepped = 0;
  slider.value = window.tecforecastLead ?? data.lead;

  function draw() {
    button.textContent = root.playing ? "Pause" : "Play";
    const chart = document.querySelector(`.st-key-${data.chart} .js-plotly-plot`);
    const meta = chart?.layout?.meta;
    if (!meta?.frames || !chart._fullLayout || !window.Plotly) return;
    if (meta.frames !== parsed) frames = JSON.parse((parsed = meta.frames));
    if (chart !== clickable) {
      clickable = chart;
      chart.removeAllListeners("plotly_click");
      chart.on("plotly_click", ({ points }) => data.autoplay || setTriggerValue("place", points[0].customdata[1]));
    }
    const lead = Number(slider.value);
    label.textContent = frames[lead - 1].label;
    if (meta.lead === lead) return;
    for (const [index, change] of Object.entries(frames[lead - 1].traces)) Object.assign(chart.data[index], change);
    meta.lead = lead;
    window.Plotly.redraw(chart);
  }

  function choose(lead) {
    slider.value = lead;
    window.tecforecastLead = Number(lead);
    draw();
  }

  button.onclick = () => {
    root.playing = !root.playing;
    draw();
  };
  slider.oninput = () => {
    root.playing = false;
    choose(slider.value);
  };
  // The figure is drawn, and redrawn, by Streamlit in its own time; so look for it again and again.
  clearInterval(root.timer);
  root.timer = setInterval(() => {
    if (!root.playing || !frames.length || Date.now() - stepped < FRAME_MS) return draw();
    stepped = Date.now();
    choose((Number(slider.value) % LEADS) + 1);
  }, 100);
  draw();
  return () => clearInterval(root.timer);
}
