// Every use in the browser of Streamlit's and Plotly's internals, apart from the style sheets' selectors.
// This text is put before each of our other scripts, and into the start page. internals.py is its counterpart.
//
// Any release may change these, so each switches itself off when its target is gone:
//
//   Target                        Without it
//   data-test-connection-state    A lost connection is noticed by the server's silence, which takes longer
//   data-test-script-state        A long computation is told from a dead server by asking the server
//   data-stale                    A figure that is about to be replaced is drawn once more
//   stSkeleton                    A figure may be drawn once before the controls have loaded, and again after
//   __streamlit.BACKEND_BASE_URL  A deep link logs errors in the console before it finds the server
//   window.Plotly                 Each figure is drawn two or three times, and the maps stay at the link's hour
//   layout.width, layout.height   Each figure appears three seconds late
//   _fullData                     The maps stay at the link's hour
//
// tests/ui/test_internals.py fails when a target is missing from the installed version.

let hasSeenConnection = false;

function appAttribute(name) {
  return document.querySelector(`[${name}]`)?.getAttribute(name);
}

// Whether Streamlit's WebSocket is open, or undefined if that cannot be told.
function isConnected() {
  const state = appAttribute("data-test-connection-state");
  if (state === "CONNECTED") hasSeenConnection = true;
  // Until then, another value may be a new name for the same state.
  if (!hasSeenConnection) return undefined;
  return state === "CONNECTED";
}

// Whether the server is computing this page, or undefined if that cannot be told.
function isComputing() {
  const connected = isConnected();
  if (!connected) return connected; // the script's state is then the last that was heard
  return { running: true, notRunning: false }[appAttribute("data-test-script-state")];
}

// The figures inside the elements that match `selector`, without those that have yet to be drawn.
function drawnCharts(selector) {
  const charts = [...document.querySelectorAll(`${selector} .js-plotly-plot`)];
  return charts.filter((chart) => chart.layout && !chart.waiting && chart._fullData?.length !== 0);
}

function canRedraw(chart) {
  return typeof window.Plotly?.redraw === "function" && Array.isArray(chart._fullData);
}

// `changes` holds new attributes by the index of the trace.
function redraw(chart, changes) {
  for (const [index, change] of Object.entries(changes)) {
    Object.assign(chart.data[index], change);
    delete chart._fullData[index]._z; // Plotly would draw the contours again from this copy of the old values
  }
  window.Plotly.redraw(chart);
}

// Runs before Streamlit's own script.
function prepareStartPage() {
  // Otherwise a deep link first looks for the server below its own path.
  window.__streamlit = { BACKEND_BASE_URL: new URL(".", location).href };

  let plotly;
  Object.defineProperty(window, "Plotly", {
    configurable: true,
    get: () => plotly,
    set(loaded) {
      plotly = loaded;
      // Reflect.set does not throw if the function cannot be replaced.
      if (typeof loaded?.react === "function") Reflect.set(loaded, "react", drawingOnce(loaded.react));
    },
  });
}

// Whether Streamlit has given a figure its size. One that is fitted to the window must have that of its frame.
function isMeasured(chart, { width, height }) {
  const frame = chart.closest("[class*=st-key-fit_]");
  if (!frame) return Boolean(width);
  if (document.querySelector("[data-testid=stSkeleton]")) return false; // what is still loading will take room
  return Math.abs(frame.clientWidth - width) < 2 && Math.abs(frame.clientHeight - height) < 2;
}

// Streamlit draws each figure two or three times: as it came, with the theme, and at its measured size.
// Returns a stand-in for Plotly.react that carries out only the last of such a run of calls.
function drawingOnce(react) {
  const QUIET_MS = 30;
  const MOST_WAITS = 100; // for the figure to be measured. They are counted, so that a busy browser gets longer

  function drawSoon(chart, figure, waits = 0) {
    clearTimeout(chart.waiting);
    chart.waiting = setTimeout(() => {
      chart.waiting = null;
      if (!chart.isConnected) return;
      const mayBeReplaced = chart.closest("[data-stale=true]");
      const mayBeResized = !isMeasured(chart, figure.layout) && waits < MOST_WAITS;
      if (mayBeReplaced || mayBeResized) drawSoon(chart, figure, waits + 1);
      else react(chart, figure);
    }, QUIET_MS);
  }

  return async (chart, figure, ...others) => {
    if (!(chart instanceof Element && figure?.layout)) return react(chart, figure, ...others);
    // Streamlit attaches its listeners to a plot, and reads the figure back from it. So a blank one comes at once.
    if (!chart.layout) {
      const { width, height } = figure.layout;
      const axes = { xaxis: { visible: false }, yaxis: { visible: false } };
      await react(chart, [], { ...axes, width, height, paper_bgcolor: "#0000", plot_bgcolor: "#0000" }, figure.config);
    }
    Object.assign(chart, { data: figure.data, layout: figure.layout });
    drawSoon(chart, figure);
    return chart;
  };
}
