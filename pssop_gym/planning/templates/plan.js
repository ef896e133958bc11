const hasWindows = jobs.some((job) => job.window);
const describe = (s) => (calendar ? `ends ${moment(s.makespan)}` : `${now ? "ends at time" : "takes"} ${number(s.makespan)}`) + (hasWindows ? `, penalty ${rounded(s.penalty)}` : "");
const waitsForWindow = (o) => o.heldBack && o.last && jobs[o.job].window?.[0] > o.start;
const dueBy = (j) => deadline(jobs[j].window?.[1] ?? null);
const byName = new Intl.Collator("en", { numeric: true }).compare;
let chosen = null;

function drawFront() {
  const svg = byId("front"), width = svg.parentNode.clientWidth;
  svg.replaceChildren();
  svg.setAttribute("width", width);
  svg.setAttribute("height", 250);
  // The axis counts as the headline does: from now, if the plan has dates.
  const zero = calendar ? now : 0;
  const range = (value) => {
    const values = schedules.map(value), low = Math.min(...values), high = Math.max(...values);
    const margin = 0.06 * (high - low || high || 1);
    return [low - margin, high + margin];
  };
  const [x0, x1] = range((s) => s.makespan - zero), [y0, y1] = range((s) => s.penalty);
  const x = (v) => 70 + ((v - x0) / (x1 - x0)) * (width - 95);
  const y = (v) => 210 - ((v - y0) / (y1 - y0)) * 200;
  for (const t of ticks(x0, x1, width / 100)) {
    add(svg, "line", { class: "grid", x1: x(t), x2: x(t), y1: 10, y2: 210 });
    add(svg, "text", { x: x(t), y: 226, "text-anchor": "middle" }, number(t));
  }
  for (const t of ticks(Math.max(y0, 0), y1, 5)) {
    add(svg, "line", { class: "grid", x1: 70, x2: width - 25, y1: y(t), y2: y(t) });
    add(svg, "text", { x: 64, y: y(t) + 4, "text-anchor": "end" }, number(t));
  }
  const label = zero ? `${calendar.unit} from now until the last job ends` : `${calendar?.unit ?? "time"} until the last job ends (the makespan)`;
  add(svg, "text", { x: width / 2, y: 245, "text-anchor": "middle" }, label);
  add(svg, "text", { transform: "translate(12 110) rotate(-90)", "text-anchor": "middle" }, "penalty");
  schedules.forEach((s, k) => {
    const point = add(svg, "circle", { class: "point" + (k === chosen ? " chosen" : ""), cx: x(s.makespan - zero), cy: y(s.penalty), r: 6 });
    add(point, "title", {}, `${k + 1}: ${describe(s)}`);
    point.addEventListener("click", () => pick(k));
  });
}

function writeSummary(schedule, bottleneck) {
  const count = (n, what) => `${n} ${n === 1 ? what : what + "s"}`;
  const [end, lateness] = schedule.headline, early = schedule.misses.filter(([time]) => time).length;
  byId("warnings").replaceChildren();
  for (const text of schedule.warnings) {
    const warning = add(byId("warnings"), "p", { class: "warning" });
    add(warning, "strong", {}, "Check this.");
    warning.append(` ${text}`);
  }
  byId("heading").replaceChildren();
  // A date stays on one line.
  for (const [k, part] of end.split(/(\d{4}-\d\d-\d\d)/).entries()) add(byId("heading"), "span", k % 2 ? { class: "date" } : {}, part);
  byId("lateness").textContent = lateness;
  byId("lateness").classList.toggle("late", schedule.misses.some(([, time]) => time));
  byId("summary").textContent = [
    early && `${count(early, "job")} will be early.`,
    `The bottleneck is ${machines[bottleneck]}, which is busy for ${Math.round(100 * schedule.loads[bottleneck][4])}% of its open time.`,
  ].filter(Boolean).join(" ");
  const held = schedule.operations.filter((o) => o.heldBack), forWindow = held.filter(waitsForWindow).length;
  byId("held").textContent = [
    forWindow && `${count(forWindow, "operation")} ${forWindow === 1 ? "is" : "are"} held back on purpose, since finishing a job before its window opens adds to the penalty.`,
    held.length > forWindow && `${count(held.length - forWindow, "operation")} could start sooner, to no harm.`,
    held.length && "The work lists say which.",
  ].filter(Boolean).join(" ");
}

// The time from which a job can start in this schedule: its release, or the end of its last part.
function canStart(schedule, { release, parts, steps }) {
  if (steps[0].underWay) return "under way";
  const time = largest([release, ...parts.map((part) => schedule.finished[part])]);
  return time ? moment(time) : "";
}

function writeTables(schedule, bottleneck) {
  for (const id of ["jobs", "machines"]) byId(id).replaceChildren();
  const miss = (side) => (j) => schedule.misses[j][side] && schedule.missWords[j];
  const hasWeights = jobs.some((job) => job.weight !== 1);
  addTable(byId("jobs"), [
    ["job", (j) => jobs[j].name, "words"],
    ["finished", (j) => moment(schedule.finished[j]), "date"],
    ["late by", miss(1), "late"],
    ["early by", miss(0)],
    ["due from", (j) => jobs[j].window?.[0] > 0 && moment(jobs[j].window[0]), "date"],
    ["due by", dueBy, "date"],
    ["can start", (j) => canStart(schedule, jobs[j]), "date"],
    ["after", (j) => jobs[j].parts.map((part) => jobs[part].name).join(", "), "words"],
    ["weight", (j) => hasWeights && number(jobs[j].weight)],
  ], [...jobs.keys()]);
  const load = (k) => (m) => schedule.loads[m][k] && workTime(schedule.loads[m][k]);
  addTable(byId("machines"), [
    ["machine", (m) => machines[m], "words"],
    ["operations", (m) => String(schedule.loads[m][0])],
    ["work", load(1)],
    ["changeovers", load(2)],
    ["open", load(3)],
    ["utilisation", (m) => `${Math.round(100 * schedule.loads[m][4])}%`],
    ["note", (m) => m === bottleneck && "bottleneck", "words"],
  ], [...machines.keys()]);
}

// A machine's lines in its work list: each operation, after its changeover if it has one.
function linesOf(o, schedule) {
  const notes = [
    o.underWay && (o.duration ? "already under way" : "under way and past its time, so planned to end now"),
    o.heldBack && (waitsForWindow(o) ? "held back, so that the job is less early" : "could start sooner"),
    openParts(o.machine, o.start, o.end).length > 1 && "pauses while closed",
    schedule.misses[o.job][1] && "the job will be late",
  ];
  const line = { ...o, jobName: jobs[o.job].name, due: dueBy(o.job), note: notes.filter(Boolean).join("; ") };
  if (!o.changeover) return [line];
  const [, end] = openParts(o.machine, o.changeoverStart, o.start).at(-1);
  return [{ isChangeover: true, start: o.changeoverStart, end, name: changeoverWords(o), duration: o.changeover }, line];
}

function writeLists(schedule, which) {
  const lanes = machines.map(() => []);
  for (const o of schedule.operations) lanes[o.machine].push(o);
  for (const id of ["lists", "links"]) byId(id).replaceChildren();
  const link = (line, id, text) => line.append(" ", add(line, "a", { href: `${address()}&to=${id}` }, text));
  const toLists = add(byId("links"), "p", {}, "Work lists:"), toTables = add(byId("links"), "p", {}, "Tables:");
  link(toTables, "job-table", "Jobs");
  link(toTables, "machine-table", "Machines");
  const used = [...machines.keys()].filter((m) => lanes[m].length).sort((a, b) => byName(machines[a], machines[b]));
  used.forEach((m) => {
    link(toLists, `list-${m + 1}`, machines[m]);
    const section = add(byId("lists"), "section", { id: `list-${m + 1}` }), title = add(section, "h3", {}, `Work list for ${machines[m]} `);
    add(title, "button", { class: "screen" }, "Print").addEventListener("click", () => printOnly(section));
    const source = `${document.title}${which}. Issued ${issued}.`;
    add(section, "p", { class: "note screen" }, source);
    const lines = lanes[m].sort((a, b) => a.start - b.start || a.end - b.end).flatMap((o) => linesOf(o, schedule));
    const rows = addTable(section, [
      ["job", (line) => line.jobName, "words"],
      ["step", (line) => line.step, "words"],
      ["operation", (line) => line.name, "words"],
      ["quantity", (line) => typeof line.quantity === "number" && number(line.quantity)],
      ["family", (line) => line.family, "words"],
      ["start", (line) => moment(line.start), "date"],
      ["end", (line) => moment(line.end), "date"],
      ["work", (line) => (line.underWay && line.start < now ? line.duration && `${workTime(line.duration)} left` : workTime(line.duration))],
      ["job due by", (line) => line.due, "date"],
      ["note", (line) => line.note, "words"],
    ], lines);
    // A table's head is repeated on each sheet of paper.
    const head = section.querySelector("thead").insertRow(0);
    add(head, "th", { class: "note paper", colspan: rows[0].cells.length }, `${machines[m]}. ${source}`);
    rows.forEach((row, k) => row.classList.toggle("between", Boolean(lines[k].isChangeover)));
  });
}

function printOnly(section) {
  section.classList.add("wanted");
  document.body.classList.add("one-list");
  window.print();
}

function draw() {
  if (schedules.length > 1 && !view.printing) drawFront();
  drawCharts(schedules[chosen]);
  byId("further").disabled = view.zoom === 1;
}

function choose(k) {
  const schedule = schedules[(chosen = k)], shares = schedule.loads.map((load) => load[4]);
  const which = schedules.length > 1 ? `, schedule ${k + 1}` : "";
  const bottleneck = shares.indexOf(largest(shares));
  byId("which").textContent = `Issued ${issued}. ${which ? `Schedule ${k + 1}` : "The schedule"} ${describe(schedule)}.`;
  if (schedules.length > 1) byId("choice").value = k;
  writeSummary(schedule, bottleneck);
  writeTables(schedule, bottleneck);
  writeLists(schedule, which);
  draw();
}

// The address holds the choice, so that Back, a reload and a bookmark show the same schedule.
const address = () => `#schedule=${chosen + 1}`;

function pick(k) {
  choose(k);
  history.replaceState(null, "", address());
}

function followAddress() {
  const wanted = new URLSearchParams(location.hash.slice(1)), place = wanted.get("schedule") - 1;
  const k = place in schedules ? place : first;
  if (k !== chosen) choose(k);
  if (wanted.has("to")) byId(wanted.get("to"))?.scrollIntoView();
}

function change(changes) {
  Object.assign(view, changes);
  draw();
}

if (schedules.length > 1) {
  schedules.forEach((s, k) => add(byId("choice"), "option", { value: k }, `${k + 1}: ${describe(s)}`));
  byId("choice").addEventListener("change", (event) => pick(Number(event.target.value)));
}
for (const id of ["by-machine", "by-job"]) {
  byId(id).addEventListener("click", ({ target }) => {
    const job = target.dataset.job === undefined ? null : Number(target.dataset.job);
    if (job !== null || view.job !== null) change({ job: job === view.job ? null : job });
  });
}
byId("closer").addEventListener("click", () => change({ zoom: Math.min(2 * view.zoom, 256) }));
byId("further").addEventListener("click", () => change({ zoom: view.zoom / 2 }));
byId("hide").parentNode.hidden = !canHide;
byId("hide").addEventListener("change", (event) => change({ hide: event.target.checked }));
byId("print").addEventListener("click", () => window.print());
window.addEventListener("resize", draw);
window.addEventListener("beforeprint", () => change({ printing: true }));
window.addEventListener("afterprint", () => {
  for (const node of document.querySelectorAll(".wanted, .one-list")) node.classList.remove("wanted", "one-list");
  change({ printing: false });
});
window.addEventListener("hashchange", followAddress);
drawKeys();
followAddress();
