// A chart that fits its box, and reads out its values under the pointer or the arrow keys.

import { html, svg } from "./dom.js";
import { number } from "./format.js";

const USUAL_HEIGHT = 240;
const [TOP, BOTTOM, RIGHT] = [22, 40, 18];
const CHARACTER_WIDTH = 7;

/** Multiples of 1, 2 or 5 times a power of ten, which span the values. */
function roundTicks(values, mostSteps) {
  const isFlat = Math.max(...values) - Math.min(...values) < 1e-3;
  const low = Math.min(...values, isFlat ? 0 : Infinity);
  const high = isFlat ? Math.max(...values, 1) : Math.max(...values);
  const least = (high - low) / mostSteps;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((digit) => digit * power >= least * 0.999);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, at) => (first + at) * step);
}

const scale = (ticks, from, to) => (value) => from + ((value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (to - from);

function layOut(chart, width) {
  const points = chart.series.flatMap((series) => series.points);
  const yTicks = roundTicks([...points.map(([, y]) => y), ...(chart.alsoSpans ?? [0])], 6);
  const xTicks = chart.xTicks ?? roundTicks([0, ...points.map(([x]) => x)], width < 380 ? 6 : 8);
  const left = 12 + CHARACTER_WIDTH * Math.max(...yTicks.map((tick) => chart.yText(tick).length));
  const bottom = (chart.height ?? USUAL_HEIGHT) - BOTTOM;
  return {
    bottom,
    xTicks,
    yTicks,
    left,
    right: width - RIGHT,
    x: scale(chart.xSpan ?? xTicks, left, width - RIGHT),
    y: scale(yTicks, bottom, TOP),
  };
}

function axes(chart, { xTicks, yTicks, left, right, bottom, x, y }) {
  const xText = chart.xText ?? ((tick) => number(tick, 3));
  return [
    yTicks.flatMap((tick) => [
      svg("line", { x1: left, x2: right, y1: y(tick), y2: y(tick), class: tick ? "rule" : "zero" }),
      svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, chart.yText(tick)),
    ]),
    xTicks.map((tick) => svg("text", { x: x(tick), y: bottom + 17, "text-anchor": "middle" }, xText(tick))),
    svg("text", { x: (left + right) / 2, y: bottom + BOTTOM - 4, "text-anchor": "middle" }, chart.xLabel),
  ];
}

function marks({ points, style, tone, width }, { x, y }) {
  const path = (each) => each.map(([a, b]) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`).join(" ");
  const shapes = {
    points: () => points.map(([a, b]) => svg("circle", { cx: x(a), cy: y(b), r: 5 })),
    bars: () => points.map(([a, b, isPale]) => svg("rect", {
      x: x(a - width / 2), width: x(width) - x(0), y: y(Math.max(b, 0)), height: Math.abs(y(b) - y(0)), class: isPale ? "pale" : null,
    })),
    band: () => svg("polygon", { points: path(points), class: "band" }),
    line: () => svg("polyline", { points: path(points) }),
    dashed: () => svg("polyline", { points: path(points), class: "dashed" }),
    area: () => [
      svg("polygon", { points: path([[points[0][0], 0], ...points, [points.at(-1)[0], 0]]) }),
      shapes.line(),
    ],
  };
  return svg("g", { class: `tone-${tone}` }, shapes[style]());
}

function guide({ x: value, label }, { x, left, right, bottom }) {
  const reach = (CHARACTER_WIDTH * label.length) / 2;
  return [
    svg("line", { x1: x(value), x2: x(value), y1: TOP - 4, y2: bottom, class: "guide" }),
    svg(
      "text",
      {
        x: Math.min(Math.max(x(value), left + reach), right - reach),
        y: 12,
        "text-anchor": "middle",
        class: "guide-label",
      },
      label,
    ),
  ];
}

function legend(series) {
  const keys = series.filter((each) => each.label);
  return keys.length > 0 &&
    html(
      "ul",
      { class: "legend" },
      keys.map(({ label, tone, style }) => html("li", {}, html("i", { class: `tone-${tone} ${style}` }), label)),
    );
}

/**
 * `chart` has a `title`, `xLabel` and `yText`; `series` of `{points, style, tone, label}`; and `stops` of
 * `{x, text}` to read out, beginning at `firstStop`. It may have `xSpan`, `xTicks`, `xText`, a `height` and a `guide`.
 * The y axis reaches zero, or else the values in `alsoSpans`.
 */
export function plot(chart) {
  const box = html(
    "div",
    {
      class: "plot",
      tabindex: 0,
      role: "slider",
      "aria-label": chart.title,
      "aria-valuemin": 0,
      "aria-valuemax": chart.stops.length - 1,
    },
  );
  const readout = html("p", { class: "readout" });
  const cursor = svg("line", { y1: TOP, y2: (chart.height ?? USUAL_HEIGHT) - BOTTOM, class: "cursor", visibility: "hidden" });
  let layout;
  let at = chart.firstStop;

  function moveTo(stop, showsCursor = true) {
    at = Math.min(Math.max(stop, 0), chart.stops.length - 1);
    const { x, text } = chart.stops[at];
    readout.textContent = box.ariaValueText = text;
    box.ariaValueNow = at;
    cursor.setAttribute("transform", `translate(${layout.x(x)})`);
    cursor.setAttribute("visibility", showsCursor ? "visible" : "hidden");
  }

  function draw(width) {
    layout = layOut(chart, width);
    const parts = [
      ...axes(chart, layout),
      chart.guide && guide(chart.guide, layout),
      chart.series.map((series) => marks(series, layout)),
      cursor,
    ];
    box.replaceChildren(svg("svg", { viewBox: `0 0 ${width} ${layout.bottom + BOTTOM}`, "aria-hidden": "true" }, ...parts));
    moveTo(at, false);
  }

  function follow({ clientX }) {
    const distances = chart.stops.map(
      (stop) => Math.abs(layout.x(stop.x) + box.getBoundingClientRect().left - clientX),
    );
    moveTo(distances.indexOf(Math.min(...distances)));
  }

  box.addEventListener("pointermove", follow);
  box.addEventListener("pointerdown", follow);
  box.addEventListener("keydown", (event) => {
    const stop = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: Infinity }[event.key];
    if (stop === undefined) return;
    event.preventDefault();
    moveTo(stop);
  });
  draw(400);
  new ResizeObserver(() => requestAnimationFrame(() => box.clientWidth && draw(box.clientWidth))).observe(box);
  return [box, legend(chart.series), readout];
}
