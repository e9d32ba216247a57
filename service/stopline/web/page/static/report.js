// Draws a report's charts: one at a time so that a long report opens at once, and all of them before printing.

import { draw } from "./charts.js";

const plots = [...document.querySelectorAll("[data-figure]")];
let timer;

function drawFrom(first) {
  clearTimeout(timer);
  if (first >= plots.length) return;
  draw(plots[first]);
  timer = setTimeout(drawFrom, 0, first + 1);
}

function layOut(printing) {
  document.documentElement.classList.toggle("printing", printing);
  if (printing) plots.forEach(draw);
  else drawFrom(0);
}

addEventListener("resize", () => drawFrom(0));
addEventListener("beforeprint", () => layOut(true));
addEventListener("afterprint", () => layOut(false));
drawFrom(0);
