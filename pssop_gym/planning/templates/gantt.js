const NARROWEST = 700, PRINTED = 1000, PRINTED_HEIGHT = 540; // pixels
const isReplanned = now > 0 || jobs.some((job) => job.steps[0].underWay);
// Order numbers often begin alike. In a short bar, it is the rest that tells them apart.
const sharedStart = jobs.reduce((start, { name }) => {
  while (!name.startsWith(start)) start = start.slice(0, -1);
  return start;
}, jobs[0].name).match(/^.{2,}[\s_/-]|/)[0];
const shortName = (name) => name.slice(sharedStart.length) || name;
const view = { zoom: 1, printing: false, job: null, hide: canHide };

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

// A chart with a row for each name; on paper, one for each page. Returns the chart of each row.
function drawRows(id, names, remarks) {
  const box = byId(id), frame = box.querySelector(".scroll"), scrolled = frame?.scrollLeft / frame?.scrollWidth || 0;
  box.replaceChildren();
  const whole = view.printing ? PRINTED : box.clientWidth;
  const left = Math.ceil(Math.min(Math.max(whole / 4, 150), 12 + largest(names.map((name) => widthOf(name)))));
  const margin = remarks.some(Boolean) ? 10 + largest(remarks.map((text) => widthOf(text))) : 0;
  const width = Math.floor(view.printing ? whole - left : Math.max(whole - left, NARROWEST) * view.zoom);
  byId("sideways").hidden = width <= whole - left;
  const pitch = names.length > 40 ? 18 : 28, pages = [new Map()];
  let top = 0;
  names.forEach((name, row) => {
    const lines = wrapped(name, left - 10), height = Math.max(pitch, 14 * lines.length + 4);
    if (view.printing && top && top + height > PRINTED_HEIGHT) {
      pages.push(new Map());
      top = 0;
    }
    pages.at(-1).set(row, { lines, top, height });
    top += height;
  });
  const charts = pages.map((rows) => drawChart(add(box, "div", { class: "chart" }), rows, { left, width, margin, pitch }));
  box.querySelector(".scroll").scrollLeft = scrolled * width;
  return pages.flatMap((rows, page) => Array(rows.size).fill(charts[page]));
}

// The names stand still, and the time axis scrolls beside them. On screen, text is never scaled down.
function drawChart(box, rows, { left, width, margin, pitch }) {
  const last = [...rows.values()].at(-1), head = isReplanned ? 36 : 22, bottom = head + last.top + last.height, height = bottom + 22;
  const canvas = (parent, wide) => add(parent, "svg", { width: wide, height, viewBox: `0 0 ${wide} ${height}` });
  const labels = canvas(box, left), svg = canvas(add(box, "div", { class: "scroll" }), width);
  box.style.setProperty("--names", `${(100 * left) / (left + width)}%`);
  const hidden = view.hide ? allClosed : [], scale = timeScale(isReplanned ? 16 : 1, width - margin - 1, hidden), { at } = scale;
  const middle = (row) => head + rows.get(row).top + rows.get(row).height / 2;
  for (const [time, label] of timeTicks(scale, hidden)) {
    add(svg, "line", { class: "grid", x1: at(time), x2: at(time), y1: head, y2: bottom });
    if (at(time) + 3 + widthOf(label) > width) continue;
    for (const y of [head - 20, bottom]) add(svg, "line", { class: "tick", x1: at(time), x2: at(time), y1: y, y2: y + 20 });
    for (const y of [head - 9, bottom + 16]) add(svg, "text", { x: at(time) + 3, y }, label);
  }
  for (const [row, { lines }] of rows) {
    add(svg, "line", { class: "grid", x1: 0, x2: at(horizon), y1: middle(row), y2: middle(row) });
    const label = add(labels, "text", { "text-anchor": "end" });
    lines.forEach((line, k) => add(label, "tspan", { x: left - 8, y: middle(row) + 4 + 14 * (k - (lines.length - 1) / 2) }, line));
  }
  function markNow() {
    add(svg, "line", { class: "now", x1: at(now), x2: at(now), y1: 0, y2: bottom });
    add(svg, "text", { class: "now", x: at(now) + 4, y: 12 }, `now: ${moment(now)}`);
  }
  // One that goes on beyond the axis is left open.
  function block(row, [from, to], share, drop = 0) {
    const right = Math.max(at(to), at(from) + 1), tall = share === 1 ? rows.get(row).height : pitch * share;
    return `M${right} ${middle(row) + pitch * drop - tall / 2}H${at(from)}v${tall}H${right}${to > horizon ? "" : "z"}`;
  }
  const blocks = (row, parts, share, attributes, drop) => add(svg, "path", { d: parts.map((p) => block(row, p, share, drop)).join(""), ...attributes });

  // A line joins the parts of work that pauses. The widest part has the longest text that fits.
  // If none fits there, it runs across the pauses, on a rim of the bar's colour.
  function bar(row, parts, share, job, texts, tip) {
    const faint = view.job !== null && view.job !== job ? " faint" : "";
    const shape = blocks(row, parts, share, { class: "bar" + faint, fill: jobs[job].colour, "data-job": job });
    const pauses = parts.slice(1).map((part, k) => block(row, [parts[k][1], part[0]], 0.08));
    shape.setAttribute("d", shape.getAttribute("d") + pauses.join(""));
    add(shape, "title", {}, tip);
    const roomIn = ([from, to]) => at(to) - at(from) - 3, widest = parts.reduce((a, b) => (roomIn(b) > roomIn(a) ? b : a));
    const across = parts.length > 1 && widthOf(texts.at(-1), 11) > roomIn(widest);
    const [from, to] = across ? [parts[0][0], parts.at(-1)[1]] : widest, room = roomIn([from, to]);
    const text = room > 8 && (texts.find((t) => widthOf(t, 11) <= room) ?? fitted(texts.at(-1), room, 11));
    const style = "name" + (jobs[job].dark ? " light" : "") + (across ? " across" : "") + faint;
    if (text) add(svg, "text", { class: style, stroke: across ? jobs[job].colour : "none", x: (at(from) + at(to)) / 2, y: middle(row) + 4, "text-anchor": "middle" }, text);
  }
  return { svg, at, middle, blocks, bar, markNow };
}

function drawCharts(schedule) {
  const remarks = jobs.map((job, j) => {
    const [early, late] = schedule.misses[j];
    if (!job.window) return "";
    return early || late ? `${schedule.missWords[j]} ${early ? "early" : "late"}` : "on time";
  });
  const byMachine = drawRows("by-machine", machines, []), byJob = drawRows("by-job", jobs.map((j) => j.name), remarks);
  machines.forEach((_, m) => {
    for (const [style, byKind] of [["closed", closed.periods], ["downtime", closed.downtime]]) {
      const periods = byKind[closed.of[m]].filter(([from, to]) => from < horizon && to > now);
      if (periods.length) byMachine[m].blocks(m, periods, 1, { class: style });
    }
  });
  jobs.forEach((job, j) => {
    if (view.hide) byJob[j].blocks(j, allClosed, 1, { class: "closed" });
    const closes = job.window?.[1] ?? Infinity;
    if (job.window && closes >= now) byJob[j].blocks(j, [[job.window[0], closes]], 0.88, { class: "window" });
  });
  for (const o of schedule.operations) {
    const { name } = jobs[o.job], parts = openParts(o.machine, o.start, o.end), machine = machines[o.machine];
    const tip = `${name}, step ${o.step}${o.name && ` (${o.name})`}\n${machine}\n${moment(o.start)} to ${moment(o.end)}`;
    if (o.changeover) {
      const shape = byMachine[o.machine].blocks(o.machine, openParts(o.machine, o.changeoverStart, o.start), 0.5, { class: "changeover" });
      add(shape, "title", {}, `${changeoverWords(o)}: ${workTime(o.changeover)}, for ${name}`);
    }
    byMachine[o.machine].bar(o.machine, parts, 0.78, o.job, [`${name} · ${o.step}`, name, shortName(name)], tip);
    byJob[o.job].bar(o.job, parts, 0.66, o.job, [`${o.step} · ${machine}`, machine], tip);
  }
  jobs.forEach((job, j) => {
    if (!job.window) return;
    const [early, late] = schedule.misses[j], end = schedule.finished[j], { svg, at, middle, blocks } = byJob[j], y = middle(j);
    if (early) add(svg, "line", { class: "early", x1: at(end), x2: at(end + early), y1: y, y2: y });
    if (late) blocks(j, [[end - late, end]], 0.14, { class: "late" }, 0.42);
    add(svg, "text", { x: at(horizon) + 8, y: y + 4, class: late ? "late" : "" }, remarks[j]);
  });
  if (isReplanned) for (const chart of new Set([...byMachine, ...byJob])) chart.markNow();
}

function drawKeys() {
  const entry = (id, name, attributes) => {
    const item = add(byId(id), "span");
    add(item, "i", attributes);
    item.append(name);
  };
  const coloured = new Set(jobs.map((job) => job.colour)).size === jobs.length;
  if (coloured) for (const job of jobs) entry("machine-key", job.name, { style: `background: ${job.colour}` });
  if (hasShifts) entry("machine-key", "outside shifts", { class: "closed" });
  if (closed.downtime.flat().some(([from, to]) => from < horizon && to > now)) entry("machine-key", "downtime or holiday", { class: "downtime" });
  if (schedules.some((s) => s.operations.some((o) => o.changeover))) entry("machine-key", "changeover", { class: "changeover" });
  if (!jobs.some((job) => job.window)) return;
  entry("job-key", "due window", { class: "window" });
  if (jobs.some((job) => job.window?.[0] > 0)) entry("job-key", "early", { class: "early" });
  entry("job-key", "late", { class: "late" });
}
