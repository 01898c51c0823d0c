// Streamlit draws each figure two or three times: as it came, with the theme, and at its measured size.
// This keeps only the last of such a run of calls, and leaves alone a figure that is about to be replaced.
const QUIET_MS = 30;
const BLANK = { xaxis: { visible: false }, yaxis: { visible: false }, paper_bgcolor: "#0000", plot_bgcolor: "#0000" };

let plotly, react;
Object.defineProperty(window, "Plotly", {
  get: () => plotly,
  set: (loaded) => ([plotly, react, loaded.react] = [loaded, loaded.react, ask]),
});

async function ask(chart, figure) {
  const { width, height } = figure.layout;
  // Streamlit attaches its listeners to a plot, and reads the figure back from it.
  if (!chart._fullLayout) await react(chart, [], { ...structuredClone(BLANK), width, height }, figure.config);
  Object.assign(chart, { data: figure.data, layout: figure.layout });
  clearTimeout(chart.waiting);
  chart.waiting = setTimeout(draw, QUIET_MS, chart, figure);
  return chart;
}

function draw(chart, figure) {
  chart.waiting = null;
  if (!chart.isConnected) return;
  if (chart.closest("[data-stale=true]")) chart.waiting = setTimeout(draw, QUIET_MS, chart, figure);
  else react(chart, figure);
}
