"use strict";
const byId = (id) => document.getElementById(id);
const { jobs, machines, schedules, calendar, colours, first } = JSON.parse(byId("data").textContent);
const WIDTH = 1120;
const colour = (k) => colours[k % colours.length];
const number = (x) => String(Number(x.toPrecision(10)));
const shorten = (text, n) => ([...text].length > n ? [...text].slice(0, n - 1).join("") + "…" : text);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

// Names only ever become text nodes, so none can be read as markup.
function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function moment(time) {
  if (time === null) return "";
  const date = calendar && new Date(Date.parse(calendar.start + "Z") + time * calendar.seconds * 1000);
  return date && !isNaN(date) ? date.toISOString().slice(0, 16).replace("T", " ") : number(time);
}

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((m) => m * power >= rough);
  const start = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - start + 1 }, (_, k) => (start + k) * step);
}

function canvas(id, height) {
  const svg = byId(id);
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${height}`);
  return svg;
}

function drawFront() {
  const svg = canvas("front", 250);
  const range = (key) => {
    const values = schedules.map((s) => s[key]), low = Math.min(...values), high = Math.max(...values);
    const margin = 0.06 * (high - low || high || 1);
    return [low - margin, high + margin];
  };
  const [x0, x1] = range("makespan"), [y0, y1] = range("penalty");
  const x = (v) => 70 + ((v - x0) / (x1 - x0)) * (WIDTH - 90);
  const y = (v) => 210 - ((v - y0) / (y1 - y0)) * 200;
  for (const t of ticks(x0, x1, 10)) {
    add(svg, "line", { class: "grid", x1: x(t), x2: x(t), y1: 10, y2: 210 });
    add(svg, "text", { x: x(t), y: 226, "text-anchor": "middle" }, number(t));
  }
  for (const t of ticks(Math.max(y0, 0), y1, 5)) {
    add(svg, "line", { class: "grid", x1: 70, x2: WIDTH - 20, y1: y(t), y2: y(t) });
    add(svg, "text", { x: 64, y: y(t) + 4, "text-anchor": "end" }, number(t));
  }
  add(svg, "text", { x: WIDTH / 2, y: 245, "text-anchor": "middle" }, "makespan");
  add(svg, "text", { transform: "translate(12 110) rotate(-90)", "text-anchor": "middle" }, "penalty");
  schedules.forEach((s, k) => {
    const label = `${k + 1}: makespan ${number(s.makespan)}, penalty ${number(s.penalty)}`;
    const point = add(svg, "circle", { class: "point", cx: x(s.makespan), cy: y(s.penalty), r: 7 });
    add(point, "title", {}, label);
    point.addEventListener("click", () => choose(k));
    add(byId("choice"), "option", { value: k }, label);
  });
}

// One time axis serves all schedules, so that they can be compared by eye.
const reach = largest([...schedules.map((s) => s.makespan), ...jobs.map((j) => j.window?.[0] ?? 0)]) || 1;
const horizon = 1.01 * Math.min(1.15 * reach, largest([reach, ...jobs.map((j) => j.window?.[1] ?? 0)]));
const LEFT = 20 + 7 * largest([...jobs.map((j) => j.name), ...machines].map((n) => shorten(n, 26).length));
const at = (time) => LEFT + (Math.min(Math.max(time, 0), horizon) / horizon) * (WIDTH - LEFT - 100);

function drawChart(id, names) {
  const pitch = names.length > 40 ? 16 : 26, bottom = 22 + pitch * names.length;
  const svg = canvas(id, bottom + 22);
  for (const t of ticks(0, horizon, calendar ? 7 : 12)) {
    add(svg, "line", { class: "grid", x1: at(t), x2: at(t), y1: 20, y2: bottom });
    for (const y of [13, bottom + 16]) add(svg, "text", { x: at(t), y, "text-anchor": "middle" }, moment(t));
  }
  const middle = (row) => 22 + pitch * (row + 0.5);
  names.forEach((name, row) => {
    add(svg, "line", { class: "grid", x1: LEFT, x2: at(horizon), y1: middle(row), y2: middle(row) });
    const label = add(svg, "text", { x: LEFT - 8, y: middle(row) + 4, "text-anchor": "end" }, shorten(name, 26));
    if (label.textContent !== name) add(label, "title", {}, name);
  });
  const span = (row, from, to, share, attributes) => add(svg, "rect", {
    x: at(from), width: Math.max(at(to) - at(from), 1), y: middle(row) - (pitch * share) / 2, height: pitch * share, ...attributes,
  });
  return { svg, middle, span };
}

function drawKey(id, entries) {
  for (const [name, tint] of entries) {
    const entry = add(byId(id), "span");
    add(entry, "i", { style: `background: ${tint}` });
    entry.append(name);
  }
}

function choose(k) {
  const { makespan, penalty, operations, misses } = schedules[k];
  byId("choice").value = k;
  document.querySelectorAll(".point").forEach((point, i) => point.classList.toggle("chosen", i === k));
  const unit = calendar ? ` ${calendar.unit}` : "";
  byId("heading").textContent = `Schedule ${k + 1}: makespan ${number(makespan)}${unit}, penalty ${number(penalty)}`;
  const byJob = drawChart("by-job", jobs.map((j) => j.name)), byMachine = drawChart("by-machine", machines);
  byId("jobs").replaceChildren();
  let next = 0;
  jobs.forEach((job, j) => {
    const [opens, closes] = job.window ?? [null, null], [early, late] = misses[j];
    if (job.window) byJob.span(j, opens, closes ?? horizon, 0.92, { class: "window" });
    let finished = 0;
    job.steps.forEach((name, step) => {
      const [m, start, end] = operations[next++];
      const tip = `${job.name}, step ${step + 1}${name && ` (${name})`}\n${machines[m]}\n${moment(start)} to ${moment(end)}`;
      add(byJob.span(j, start, end, 0.6, { class: "bar", fill: colour(m) }), "title", {}, tip);
      add(byMachine.span(m, start, end, 0.75, { class: "bar", fill: colour(j) }), "title", {}, tip);
      finished = end;
    });
    const kind = early ? "early" : late ? "late" : "";
    if (kind) byJob.span(j + 0.38, finished - late, finished + early, 0.13, { class: kind });
    const remark = kind ? `${number(early || late)} ${kind}` : job.window ? "on time" : "";
    add(byJob.svg, "text", { x: at(horizon) + 8, y: byJob.middle(j) + 4, class: kind }, remark);
    const row = add(byId("jobs"), "tr");
    for (const text of [job.name, moment(opens), moment(closes), moment(finished)]) add(row, "td", {}, text);
    add(row, "td", { class: "early" }, early ? number(early) : "");
    add(row, "td", { class: "late" }, late ? number(late) : "");
  });
}

const keyOf = (names) => (names.length <= colours.length ? names.map((name, k) => [name, colour(k)]) : []);
drawKey("job-key", [...keyOf(machines), ["due window", "#cfe8cf"]]);
drawKey("machine-key", keyOf(jobs.map((j) => j.name)));
if (jobs.length > colours.length) add(byId("machine-key"), "span", {}, "Colours repeat; point at a bar to see its job.");
drawFront();
byId("choice").addEventListener("change", (event) => choose(Number(event.target.value)));
byId("print").addEventListener("click", () => window.print());
choose(first);
