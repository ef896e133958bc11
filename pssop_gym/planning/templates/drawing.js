// The plan's data, and the words and axes for it.
const byId = (id) => document.getElementById(id);
const { jobs, machines, closed, schedules, calendar, first, now, issued, hasShifts } = JSON.parse(byId("data").textContent);
// Each schedule's rows become operations that know their job.
const steps = jobs.flatMap((job, j) => job.steps.map((step, k) => ({ ...step, job: j, last: k + 1 === job.steps.length })));
for (const schedule of schedules) {
  schedule.operations = schedule.operations.map(([machine, start, end, duration, heldBack, changeover, changeoverStart, previousFamily], k) => (
    { ...steps[k], machine, start, end, duration, heldBack, changeover, changeoverStart, previousFamily }
  ));
  schedule.finished = schedule.operations.filter((o) => o.last).map((o) => o.end);
}

const changeoverWords = (o) => `changeover from ${o.previousFamily} to ${o.family}`;
const number = (x) => String(Number(x.toPrecision(10)));
const rounded = (x) => number(Math.abs(x) < 1 ? Number(x.toPrecision(2)) : Number(x.toFixed(2)));
// Working time is never counted in days, as a day of work could be one shift or three.
function workTime(time) {
  const seconds = calendar && time * calendar.seconds, minutes = Math.round(seconds / 60);
  if (!calendar) return rounded(time);
  if (seconds < 60) return `${rounded(seconds)} s`;
  return [minutes >= 60 && `${Math.floor(minutes / 60)} h`, minutes % 60 && `${minutes % 60} min`].filter(Boolean).join(" ");
}
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

// Names only ever become text nodes, so none can be read as markup.
function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// A column is its heading, the text of an item's cell, and the cell's class. One without any text is left out.
function addTable(parent, columns, items) {
  const used = columns.filter(([, text]) => items.some((item) => text(item)));
  const table = add(parent, "table", { class: "records" }), head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const [heading, , style = ""] of used) add(head, "th", { class: style }, heading);
  return items.map((item) => {
    const row = add(body, "tr");
    for (const [heading, text, style = ""] of used) add(row, "td", { class: style, "data-heading": heading }, text(item) || "");
    return row;
  });
}

const ruler = document.createElement("canvas").getContext("2d");
function widthOf(text, size = 12) {
  ruler.font = `${size}px system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

// As much of a text as fits into so many pixels.
function fitted(text, room, size = 12) {
  if (widthOf(text, size) <= room) return text;
  const letters = [...text].slice(0, room / 3);
  while (letters.length > 1 && widthOf(letters.join("") + "…", size) > room) letters.pop();
  return letters.length > 1 ? letters.join("") + "…" : "";
}

// A text in lines of at most so many pixels. A line ends after a space or a sign, if it has one.
function wrapped(text, room) {
  const lines = [""];
  for (const word of text.match(/[^\s_/-]*[\s_/-]?/g)) {
    for (const piece of widthOf(word) <= room ? [word] : [...word]) {
      if (lines.at(-1) && widthOf((lines.at(-1) + piece).trimEnd()) > room) lines.push("");
      lines[lines.length - 1] += piece;
    }
  }
  return lines;
}

// Dates are the shop's own, whatever the reader's time zone.
const origin = calendar && Date.parse(calendar.start + "Z");
const dateOf = (time) => new Date(origin + Math.round(time * calendar.seconds) * 1000);

function moment(time) {
  if (time === null) return "";
  if (!calendar || isNaN(dateOf(time))) return number(time);
  const iso = dateOf(time).toISOString();
  return `${dateOf(time).toUTCString().slice(0, 3)} ${iso.slice(0, -14)} ${iso.slice(-13, calendar.seconds === 1 ? -5 : -8)}`;
}

// Midnight is the end of the day before, which is the date that the planner gave.
function deadline(time) {
  const text = moment(time);
  return / 00:00(:00)?$/.test(text) ? moment(time - 60 / calendar.seconds).replace(" 23:59", " 24:00") : text;
}

function multiples(step, low, high) {
  const start = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - start + 1 }, (_, k) => (start + k) * step);
}

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  return multiples(power * [1, 2, 5, 10].find((m) => m * power >= rough), low, high);
}
