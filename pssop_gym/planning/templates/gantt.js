// One time axis serves all schedules, so that they can be compared by eye.
const reach = largest([...schedules.map((s) => s.makespan), ...jobs.map((j) => j.window?.[0] ?? 0)]) || 1;
const horizon = 1.01 * Math.min(1.15 * reach, largest([reach, ...jobs.map((j) => j.window?.[1] ?? 0)]));
const NARROWEST = 700, PRINTED = 700;
const widestName = largest([...machines, ...jobs.map((job) => job.name)].map((name) => widthOf(name)));
const view = { zoom: 1, printing: false, job: null };

// The parts of a span in which a machine is open.
function openParts(machine, start, end) {
  const parts = [];
  for (const [from, to] of closed.periods[closed.of[machine]]) {
    if (from >= end) break;
    if (to <= start) continue;
    if (from > start) parts.push([start, from]);
    start = to;
  }
  return start < end || !parts.length ? [...parts, [Math.min(start, end), end]] : parts;
}

// The names stand still, and the time axis scrolls beside them. Text is never scaled down.
function drawChart(id, names) {
  const box = byId(id), pitch = names.length > 40 ? 18 : 28, bottom = 22 + pitch * names.length, height = bottom + 22;
  const scrolled = box.lastChild ? box.lastChild.scrollLeft / box.lastChild.scrollWidth || 0 : 0;
  box.replaceChildren();
  const whole = view.printing ? PRINTED : box.clientWidth;
  const left = Math.ceil(Math.min(whole / 4, 12 + widestName));
  const margin = jobs.some((job) => job.window) ? 105 : 0; // for "late" and "early"
  const width = Math.floor(view.printing ? whole - left : Math.max(whole - left, NARROWEST) * view.zoom);
  const labels = add(box, "svg", { width: left, height }), frame = add(box, "div", { class: "scroll" });
  const svg = add(frame, "svg", { width, height });
  frame.scrollLeft = scrolled * width;
  byId("sideways").hidden = width <= whole - left;
  const at = (time) => 1 + (Math.min(Math.max(time, 0), horizon) / horizon) * (width - margin - 2);
  const middle = (row) => 22 + pitch * (row + 0.5);
  for (const [time, label] of timeTicks(0, horizon, width - margin)) {
    add(svg, "line", { class: "grid", x1: at(time), x2: at(time), y1: 22, y2: bottom });
    for (const y of [2, bottom]) add(svg, "line", { class: "tick", x1: at(time), x2: at(time), y1: y, y2: y + 20 });
    if (at(time) + 3 + widthOf(label) > width) continue;
    for (const y of [13, bottom + 16]) add(svg, "text", { x: at(time) + 3, y }, label);
  }
  names.forEach((name, row) => {
    add(svg, "line", { class: "grid", x1: 0, x2: at(horizon), y1: middle(row), y2: middle(row) });
    const label = add(labels, "text", { x: left - 8, y: middle(row) + 4, "text-anchor": "end" }, fitted(name, left - 10));
    if (label.textContent !== name) add(label, "title", {}, name);
  });
  // One that goes on beyond the axis is left open.
  function block(row, [from, to], share) {
    const right = Math.max(at(to), at(from) + 1);
    return `M${right} ${middle(row) - (pitch * share) / 2}H${at(from)}v${pitch * share}H${right}${to > horizon ? "" : "z"}`;
  }
  const blocks = (row, parts, share, attributes) => add(svg, "path", { d: parts.map((p) => block(row, p, share)).join(""), ...attributes });

  // A line joins the parts of work that pauses. The widest part has the longest text that fits.
  function bar(row, parts, share, job, texts, tip) {
    const faint = view.job !== null && view.job !== job ? " faint" : "";
    const shape = blocks(row, parts, share, { class: "bar" + faint, fill: jobs[job].colour, "data-job": job });
    const pauses = parts.slice(1).map((part, k) => block(row, [parts[k][1], part[0]], 0.08));
    shape.setAttribute("d", shape.getAttribute("d") + pauses.join(""));
    add(shape, "title", {}, tip);
    const [from, to] = parts.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a)), room = at(to) - at(from) - 3;
    const text = room > 8 && (texts.find((t) => widthOf(t, 11) <= room) ?? fitted(texts.at(-1), room, 11));
    const style = "name" + (jobs[job].dark ? " light" : "") + faint;
    if (text) add(svg, "text", { class: style, x: (at(from) + at(to)) / 2, y: middle(row) + 4, "text-anchor": "middle" }, text);
  }
  return { svg, at, middle, blocks, bar };
}

function drawCharts(schedule) {
  const byMachine = drawChart("by-machine", machines), byJob = drawChart("by-job", jobs.map((j) => j.name));
  machines.forEach((_, m) => {
    const periods = closed.periods[closed.of[m]].filter(([from]) => from < horizon);
    if (periods.length) byMachine.blocks(m, periods, 1, { class: "closed" });
  });
  jobs.forEach((job, j) => job.window && byJob.blocks(j, [[job.window[0], job.window[1] ?? Infinity]], 0.88, { class: "window" }));
  for (const o of schedule.operations) {
    const { name } = jobs[o.job], parts = openParts(o.machine, o.start, o.end), machine = machines[o.machine];
    const tip = `${name}, step ${o.step}${o.name && ` (${o.name})`}\n${machine}\n${moment(o.start)} to ${moment(o.end)}`;
    if (o.changeover) {
      const shape = byMachine.blocks(o.machine, openParts(o.machine, o.changeoverStart, o.start), 0.5, { class: "changeover" });
      add(shape, "title", {}, `changeover of ${length(o.changeover)}, for ${name}`);
    }
    byMachine.bar(o.machine, parts, 0.78, o.job, [`${name} · ${o.step}`, name], tip);
    byJob.bar(o.job, parts, 0.66, o.job, [`${o.step} · ${machine}`, machine], tip);
  }
  jobs.forEach((job, j) => {
    if (!job.window) return;
    const [early, late] = schedule.misses[j], end = schedule.finished[j], y = byJob.middle(j);
    if (early) add(byJob.svg, "line", { class: "early", x1: byJob.at(end), x2: byJob.at(end + early), y1: y, y2: y });
    if (late) byJob.blocks(j + 0.42, [[end - late, end]], 0.14, { class: "late" });
    const remark = early || late ? `${rounded(early || late)}${calendar ? " " + calendar.short : ""} ${early ? "early" : "late"}` : "on time";
    add(byJob.svg, "text", { x: byJob.at(horizon) + 8, y: y + 4, class: late ? "late" : "" }, remark);
  });
}

function drawKeys() {
  const entry = (id, name, attributes) => {
    const item = add(byId(id), "span");
    add(item, "i", attributes);
    item.append(name);
  };
  const coloured = new Set(jobs.map((job) => job.colour)).size === jobs.length;
  if (coloured) for (const job of jobs) entry("machine-key", job.name, { style: `background: ${job.colour}` });
  if (closed.periods.some((periods) => periods.length)) entry("machine-key", "closed", { class: "closed" });
  if (schedules.some((s) => s.operations.some((o) => o.changeover))) entry("machine-key", "changeover", { class: "changeover" });
  if (!jobs.some((job) => job.window)) return;
  for (const [name, style] of [["due window", "window"], ["early", "early"], ["late", "late"]]) entry("job-key", name, { class: style });
}
