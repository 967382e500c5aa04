// Fits the charts to paper and to touch screens.

const PRINTED_WIDTH = 680;

function relayout(changes) {
  for (const chart of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(chart, changes);
}

addEventListener("beforeprint", () => relayout({ width: PRINTED_WIDTH }));
addEventListener("afterprint", () => relayout({ width: null, autosize: true }));
// A finger on a chart should scroll the page.
if (matchMedia("(pointer: coarse)").matches) relayout({ dragmode: false });
