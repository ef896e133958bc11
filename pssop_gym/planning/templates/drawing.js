// The plan's data, and the words and axes for it.
const byId = (id) => document.getElementById(id);
const { jobs, machines, closed, schedules, calendar, first } = JSON.parse(byId("data").textContent);
const number = (x) => String(Number(x.toPrecision(10)));
const rounded = (x) => number(Math.abs(x) < 1 ? Number(x.toPrecision(2)) : Number(x.toFixed(2)));
const length = (x) => rounded(x) + (calendar ? ` ${x === 1 ? calendar.unit.slice(0, -1) : calendar.unit}` : "");
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

// Names only ever become text nodes, so none can be read as markup.
function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function addRow(parent, cells, tag = "td") {
  const row = add(parent, "tr");
  return cells.map((text) => add(row, tag, {}, text));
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

// Pairs of a time and its label: on whole hours, on midnights or on Mondays, if there are dates.
function timeTicks(low, high, pixels) {
  const HOUR = 3600, DAY = 24 * HOUR, MONDAY = 4 * DAY;
  const rough = calendar && ((high - low) * calendar.seconds * 115) / pixels;
  if (!calendar || rough < 10 || isNaN(dateOf(high))) return ticks(low, high, pixels / 80).map((t) => [t, number(t)]);
  const steps = [60, 300, 900, 1800, HOUR, 2 * HOUR, 4 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY];
  const step = steps.find((s) => s >= rough) ?? 7 * DAY * Math.ceil(rough / (7 * DAY));
  const [from, to] = [low, high].map((t) => dateOf(t) / 1000 - MONDAY);
  const marks = multiples(step, from, to);
  // The plan's start gets a label too, if there is room for it.
  if ((((marks[0] ?? to) - from) / (to - from)) * pixels > (step < DAY ? 115 : 80)) marks.unshift(from);
  return marks.map((seconds) => {
    const text = new Date((seconds + MONDAY) * 1000).toUTCString().replace(",", "");
    const label = step < DAY ? `${text.slice(0, 10)} ${text.slice(-12, -7)}` : step < 28 * DAY ? text.slice(0, 10) : text.slice(4, -13);
    return [(seconds + MONDAY - origin / 1000) / calendar.seconds, label];
  });
}
