// Draws the figure that an element carries in data-figure, in the colours of the theme. The report uses it too.

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const drawn = new Map();

export function draw(plot) {
  const style = getComputedStyle(plot);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const state = [plot.clientWidth, plot.clientHeight, colour("ink"), plot.dataset.figure].join();
  if (drawn.get(plot) === state) return;
  drawn.set(plot, state);
  const figure = JSON.parse(plot.dataset.figure, (key, value) => (key.endsWith("color") ? colour(value) : value));
  // On a touch screen, a drag must scroll the page.
  const fixedrange = matchMedia("(pointer: coarse)").matches;
  const axis = { gridcolor: colour("grid"), zerolinecolor: colour("rule"), automargin: true, fixedrange };
  // Plotly's own format for exponents sets an inline style, which the security policy refuses.
  const ticks = { tickformat: ",.12~g", ticklabelstandoff: 6, nticks: 7 };
  const layout = {
    width: plot.clientWidth,
    height: plot.clientHeight,
    margin: { l: 36, r: 12, t: 8, b: 24 },
    font: { family: style.fontFamily, size: 11, color: colour("muted") },
    hoverlabel: { bgcolor: colour("ink"), bordercolor: colour("ink"), font: { color: colour("card"), size: 12 } },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    showlegend: false,
    uirevision: "kept",
    shapes: figure.shapes ?? [],
    annotations: figure.annotations ?? [],
    xaxis: { ...axis, ...ticks, showgrid: false, zeroline: false, ...figure.xaxis },
    yaxis: { ...axis, ...ticks, ...figure.yaxis },
  };
  const canvas = plot.firstElementChild ?? plot.appendChild(document.createElement("div"));
  window.Plotly.react(canvas, figure.data, layout, CONFIG);
}

export function releaseRemoved() {
  for (const plot of drawn.keys()) {
    if (plot.isConnected) continue;
    window.Plotly.purge(plot.firstElementChild);
    drawn.delete(plot);
  }
}
