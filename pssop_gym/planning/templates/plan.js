// Each schedule's rows become operations that know their job.
for (const schedule of schedules) {
  const steps = jobs.flatMap((job, j) => job.steps.map(([step, name, underWay], k) => ({ job: j, step, name, underWay, last: k + 1 === job.steps.length })));
  schedule.operations = schedule.operations.map(([machine, start, end, heldBack, changeover, changeoverStart], k) => ({ ...steps[k], machine, start, end, heldBack, changeover, changeoverStart }));
  schedule.finished = schedule.operations.filter((o) => o.last).map((o) => o.end);
}
const hasWindows = jobs.some((job) => job.window);
const describe = (s) => `takes ${length(s.makespan)}` + (hasWindows ? `, penalty ${rounded(s.penalty)}` : "");
const waitsForWindow = (o) => o.heldBack && o.last && jobs[o.job].window?.[0] > o.start;
let chosen = first;

function drawFront() {
  const svg = byId("front"), width = svg.parentNode.clientWidth;
  svg.replaceChildren();
  svg.setAttribute("width", width);
  svg.setAttribute("height", 250);
  const range = (key) => {
    const values = schedules.map((s) => s[key]), low = Math.min(...values), high = Math.max(...values);
    const margin = 0.06 * (high - low || high || 1);
    return [low - margin, high + margin];
  };
  const [x0, x1] = range("makespan"), [y0, y1] = range("penalty");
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
  add(svg, "text", { x: width / 2, y: 245, "text-anchor": "middle" }, `${calendar?.unit ?? "time"} until the last job ends (the makespan)`);
  add(svg, "text", { transform: "translate(12 110) rotate(-90)", "text-anchor": "middle" }, "penalty");
  schedules.forEach((s, k) => {
    const point = add(svg, "circle", { class: "point" + (k === chosen ? " chosen" : ""), cx: x(s.makespan), cy: y(s.penalty), r: 6 });
    add(point, "title", {}, `${k + 1}: ${describe(s)}`);
    point.addEventListener("click", () => choose(k));
  });
}

function writeSummary(schedule, bottleneck) {
  const count = (n, what) => `${n} ${n === 1 ? what : what + "s"}`;
  const [early, late] = [0, 1].map((side) => schedule.misses.filter((miss) => miss[side]).length);
  const sentences = [`All work is done by ${calendar ? "" : "time "}${moment(schedule.makespan)}.`];
  const missed = [late && `${count(late, "job")} will be late`, early && `${count(early, "job")} will be early`].filter(Boolean);
  if (hasWindows) sentences.push(missed.length ? `${missed.join(", and ")}.` : "All jobs are on time.");
  sentences.push(`The bottleneck is ${machines[bottleneck]}, which is busy for ${Math.round(100 * schedule.loads[bottleneck][4])}% of its open time.`);
  byId("summary").textContent = sentences.join(" ");
  const held = schedule.operations.filter((o) => o.heldBack), forWindow = held.filter(waitsForWindow).length;
  byId("held").textContent = [
    forWindow && `${count(forWindow, "operation")} ${forWindow === 1 ? "is" : "are"} held back on purpose, since finishing a job before its window opens adds to the penalty.`,
    held.length > forWindow && `${count(held.length - forWindow, "operation")} could start sooner, to no harm.`,
    held.length && "The work lists say which.",
  ].filter(Boolean).join(" ");
}

function writeTables(schedule, bottleneck) {
  for (const id of ["job-headings", "jobs", "machines"]) byId(id).replaceChildren();
  const miss = (side) => (job, j) => (schedule.misses[j][side] ? length(schedule.misses[j][side]) : "");
  const canBeEarly = jobs.some((job) => job.window?.[0] > 0);
  const columns = [
    ["job", (job) => job.name],
    ["finished", (job, j) => moment(schedule.finished[j])],
    hasWindows && ["late by", miss(1)],
    canBeEarly && ["early by", miss(0)],
    canBeEarly && ["due from", (job) => (job.window?.[0] > 0 ? moment(job.window[0]) : "")],
    hasWindows && ["due by", (job) => deadline(job.window?.[1] ?? null)],
    jobs.some((job) => job.release) && ["can start", (job) => (job.release ? moment(job.release) : "")],
    jobs.some((job) => job.weight !== 1) && ["weight", (job) => number(job.weight)],
  ].filter(Boolean);
  addRow(byId("job-headings"), columns.map(([heading]) => heading), "th");
  jobs.forEach((job, j) => {
    const cells = addRow(byId("jobs"), columns.map(([, text]) => text(job, j)));
    if (hasWindows) cells[2].className = "late";
  });
  schedule.loads.forEach(([operations, work, changeovers, open, share], m) => {
    const times = [work, changeovers, open].map((time) => (time ? length(time) : ""));
    addRow(byId("machines"), [machines[m], operations, ...times, `${Math.round(100 * share)}%`, m === bottleneck ? "bottleneck" : ""]);
  });
}

function writeLists(schedule, heading) {
  const lanes = machines.map(() => []);
  for (const o of schedule.operations) lanes[o.machine].push(o);
  byId("lists").replaceChildren();
  lanes.forEach((lane, m) => {
    if (!lane.length) return;
    const section = add(byId("lists"), "section"), title = add(section, "h3", {}, `Work list for ${machines[m]} `);
    add(title, "button", { class: "screen" }, "Print").addEventListener("click", () => printOnly(section));
    add(section, "p", { class: "note" }, `${document.title}. ${heading}.`);
    const table = add(add(section, "div", { class: "scroll" }), "table", { class: "words" });
    addRow(add(table, "thead"), ["start", "end", "job", "step", "operation", "note"], "th");
    const body = add(table, "tbody");
    for (const o of lane.sort((a, b) => a.start - b.start || a.end - b.end)) {
      const remarks = [
        o.underWay && "already under way",
        o.changeover && `changeover of ${length(o.changeover)} first, from ${moment(o.changeoverStart)}`,
        o.heldBack && (waitsForWindow(o) ? "held back, so that the job is less early" : "could start sooner"),
        openParts(m, o.start, o.end).length > 1 && "pauses while the machine is closed",
      ];
      addRow(body, [moment(o.start), moment(o.end), jobs[o.job].name, o.step, o.name, remarks.filter(Boolean).join("; ")]);
    }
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
  const heading = `${schedules.length > 1 ? `Schedule ${k + 1}` : "The schedule"} ${describe(schedule)}`;
  const bottleneck = shares.indexOf(largest(shares));
  byId("heading").textContent = heading;
  if (schedules.length > 1) byId("choice").value = k;
  writeSummary(schedule, bottleneck);
  writeTables(schedule, bottleneck);
  writeLists(schedule, heading);
  draw();
}

function change(changes) {
  Object.assign(view, changes);
  draw();
}

if (schedules.length > 1) {
  schedules.forEach((s, k) => add(byId("choice"), "option", { value: k }, `${k + 1}: ${describe(s)}`));
  byId("choice").addEventListener("change", (event) => choose(Number(event.target.value)));
}
for (const id of ["by-machine", "by-job"]) {
  byId(id).addEventListener("click", ({ target }) => {
    const job = target.dataset.job === undefined ? null : Number(target.dataset.job);
    if (job !== null || view.job !== null) change({ job: job === view.job ? null : job });
  });
}
byId("closer").addEventListener("click", () => change({ zoom: Math.min(2 * view.zoom, 256) }));
byId("further").addEventListener("click", () => change({ zoom: view.zoom / 2 }));
byId("print").addEventListener("click", () => window.print());
window.addEventListener("resize", draw);
window.addEventListener("beforeprint", () => change({ printing: true }));
window.addEventListener("afterprint", () => {
  for (const node of document.querySelectorAll(".wanted, .one-list")) node.classList.remove("wanted", "one-list");
  change({ printing: false });
});
drawKeys();
choose(first);
