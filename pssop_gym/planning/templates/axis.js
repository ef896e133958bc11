// One time axis serves all schedules, so that they can be compared by eye. It starts just before now.
const reach = largest([now, ...schedules.map((s) => s.makespan), ...jobs.map((j) => j.window?.[0] ?? 0)]);
const span = reach - now || 1;
const horizon = now + 1.01 * Math.min(1.15 * span, largest([span, ...jobs.map((j) => (j.window?.[1] ?? 0) - now)]));
const SEAM = 5; // pixels that are left of a hidden period
const LABEL = 115; // pixels that a date needs

// The periods that lie in both of two sorted lists.
function overlaps(a, b) {
  const both = [];
  for (let i = 0, k = 0; i < a.length && k < b.length; a[i][1] < b[k][1] ? i++ : k++) {
    const from = Math.max(a[i][0], b[k][0]), to = Math.min(a[i][1], b[k][1]);
    if (from < to) both.push([from, to]);
  }
  return both;
}

const busyKinds = new Set(schedules.flatMap((s) => s.operations.map((o) => closed.of[o.machine])));
const allClosed = [...busyKinds].map((kind) => closed.periods[kind]).reduce(overlaps, [[now, horizon]]);
const lengthOf = (periods) => periods.reduce((sum, [from, to]) => sum + to - from, 0);
const canHide = allClosed.length > 0 && lengthOf(allClosed) < 0.999 * (horizon - now);

// From a time to its place between two pixels, with the hidden periods shrunk to seams.
function timeScale(left, right, hidden) {
  const seam = Math.min(SEAM, (0.2 * (right - left)) / hidden.length);
  const perUnit = (right - left - seam * hidden.length) / (horizon - now - lengthOf(hidden));
  const corners = [[now, left]];
  for (const [from, to] of [...hidden, [horizon, horizon]]) {
    const [time, x] = corners.at(-1), opening = x + (from - time) * perUnit;
    corners.push([from, opening], [to, opening + seam]);
  }
  function at(time) {
    if (time < now) return Math.max(1, left - (now - time) * perUnit);
    if (time >= horizon) return right;
    let low = 0, high = corners.length - 1;
    while (high - low > 1) {
      const half = (low + high) >> 1;
      if (corners[half][0] <= time) low = half;
      else high = half;
    }
    const [[t0, x0], [t1, x1]] = [corners[low], corners[high]];
    return x0 + ((time - t0) / (t1 - t0)) * (x1 - x0);
  }
  return { at, perUnit };
}

// Pairs of a time and its label. With dates, they fall on whole hours, midnights or Mondays.
function timeTicks({ at, perUnit }, hidden) {
  const HOUR = 3600, DAY = 24 * HOUR, MONDAY = 4 * DAY;
  const rough = calendar && (LABEL / perUnit) * calendar.seconds;
  let regular, label = number;
  if (!calendar || rough < 10 || isNaN(dateOf(horizon))) {
    regular = ticks(now, horizon, ((horizon - now) * perUnit) / 80);
  } else {
    const steps = [60, 300, 900, 1800, HOUR, 2 * HOUR, 4 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY];
    const step = steps.find((s) => s >= rough) ?? 7 * DAY * Math.ceil(rough / (7 * DAY));
    const [from, to] = [now, horizon].map((t) => dateOf(t) / 1000 - MONDAY);
    regular = multiples(step, from, to).map((seconds) => (seconds + MONDAY - origin / 1000) / calendar.seconds);
    label = (time) => {
      const text = dateOf(time).toUTCString().replace(",", "");
      if (step >= 28 * DAY) return text.slice(4, -13);
      return step < DAY ? `${text.slice(0, 10)} ${text.slice(-12, -7)}` : text.slice(0, 10);
    };
  }
  // Where labels compete for room, the end of a hidden period comes first.
  const isShown = (time) => !hidden.some(([from, to]) => from <= time && time < to);
  const marks = [];
  for (const time of [...[now].filter(isShown), ...hidden.map(([, to]) => to), ...regular.filter(isShown)].filter((t) => t < horizon)) {
    const text = label(time), from = at(time), to = from + widthOf(text) + 8;
    if (marks.every((mark) => to <= mark.from || mark.to <= from)) marks.push({ time, text, from, to });
  }
  return marks.map(({ time, text }) => [time, text]);
}
