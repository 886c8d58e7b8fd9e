// The report's explorer: a map and a vertical section, summed from the modes that explorer.py has packed.

const root = document.getElementById("explorer");
const control = (name) => root.querySelector(`select[name=${name}], input[name=${name}], button[name=${name}]`);
const output = (name) => root.querySelector(`output[name=${name}]`);
const GREY = [140, 140, 140];
const ALL = -1;
// Amplitudes are rounded to a thousandth of their size. So the scale stays above these shares of it.
const FAINTEST = 0.04, FAINTEST_VORTICITY = 0.02;

async function unpack({ shape, steps, scales, data }) {
  const bytes = Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const whole = new Int16Array(await new Response(stream).arrayBuffer());
  const values = new Float32Array(whole.length), width = shape.at(-1);
  for (let i = 0; i < whole.length; i++) {
    if (i) whole[i] += whole[i - 1];
    values[i] = whole[i] * scales[Math.floor(i / width)];
  }
  return { shape, values, peaks: scales.map((scale) => scale * steps) };
}

async function unpackAll(arrays) {
  for (const name in arrays) arrays[name] = await unpack(arrays[name]);
}

// Whether component n is among the chosen modes. The lid term follows the highest, and counts as mode 0's, as the bottom term does.
const belongs = (domain, n, mode) => mode === ALL || n % domain.modes === mode;

// The sum over the chosen modes of amplitude times shape. It is NaN on land and below the bottom.
function summed(domain, field, mode, time, level, node) {
  const { down, reach, depth } = domain.vertical;
  const share = down.values[level] / reach.values[node];
  if (!(share <= 1.0002)) return NaN;
  let sum = 0;
  for (const [amplitudeName, shapeName] of field.terms) {
    const amplitudes = domain.amplitudes[amplitudeName], table = domain.vertical[shapeName];
    const [, modes, nodes] = amplitudes.shape, [depths, tableModes, rows] = table.shape;
    const place = Math.min(share, 1) * (rows - 1), row = Math.min(Math.floor(place), rows - 2);
    const shallower = Math.min(Math.floor(depth.values[node]), depths - 1);
    const toDeeper = shallower + 1 < depths ? tableModes * rows : 0, deeperWeight = depth.values[node] - shallower;
    const inColumn = (at) => table.values[at] + (place - row) * (table.values[at + 1] - table.values[at]);
    const factor = domain.vertical[`${shapeName}Factor`]?.values[level] ?? 1;
    for (let n = 0; n < modes; n++) {
      if (!belongs(domain, n, mode)) continue;
      const at = (shallower * tableModes + n) * rows + row;
      const shape = (1 - deeperWeight) * inColumn(at) + deeperWeight * inColumn(at + toDeeper);
      sum += amplitudes.values[(time * modes + n) * nodes + node] * shape * factor;
    }
  }
  return sum;
}

// A tracer, between the middles of its own levels.
function tracerAt(domain, name, time, level, node) {
  const { shape: [, levels, nodes], values } = domain.amplitudes[name];
  const share = domain.vertical.stretchedDown.values[level] / domain.vertical.reach.values[node];
  if (!(share <= 1.0002)) return NaN;
  const place = Math.min(Math.max(levels * (1 - share) - 0.5, 0), levels - 1), below = Math.floor(place);
  const on = (own) => values[(time * levels + Math.min(own, levels - 1)) * nodes + node];
  return domain.ranges[name][time][0] + on(below) + (place - below) * (on(below + 1) - on(below));
}

class Explorer {
  constructor({ fields, field, domains, tracks }) {
    Object.assign(this, { fields, domains, tracks, limits: new Map(), timer: null });
    fillSelect(control("field"), Object.entries(fields).map(([name, each]) => [name, each.title]));
    fillSelect(control("domain"), domains.map((each, number) => [number, each.title]));
    const alone = Array.from({ length: domains[0].modes }, (_, n) => [n, `mode ${n} alone`]);
    fillSelect(control("mode"), [[ALL, "all"], ...alone]);
    control("domain").parentNode.hidden = domains.length < 2;
    control("floats").parentNode.hidden = !tracks;
    control("field").value = field;
    this.enter(0);
    control("time").value = this.domain.first.time;
    control("level").value = this.domain.first.level;

    control("domain").addEventListener("input", (event) => this.enter(Number(event.target.value)));
    root.addEventListener("input", () => this.draw());
    control("play").addEventListener("click", () => this.togglePlay());
    onClick("map", (across, up) => {
      this.point = { x: this.nodeAt("x", across), y: this.nodeAt("y", up) };
      this.draw();
    });
    onClick("section", (across, up) => {
      this.point[this.along] = this.nodeAt(this.along, across);
      control("level").value = Math.round(up * (this.domain.heights.length - 1));
      this.draw();
    });
  }

  get name() { return control("field").value; }
  get mode() { return Number(control("mode").value); }
  get time() { return Number(control("time").value); }
  get level() { return Number(control("level").value); }
  get along() { return control("along").value; }

  enter(number) {
    this.domain = this.domains[number];
    this.point = { x: this.domain.first.x, y: this.domain.first.y };
    control("along").value = this.domain.first.along;
    control("time").max = this.domain.times.length - 1;
    control("level").max = this.domain.heights.length - 1;
    this.limits.clear();
  }

  nodeAt(axis, share) { return Math.round(share * (this.domain.axes[axis].count - 1)); }
  shareAt(axis) { return this.point[axis] / (this.domain.axes[axis].count - 1); }

  place(axis) {
    const { first, step } = this.domain.axes[axis];
    return `${axis} = ${written(first + step * this.point[axis], 5)} km`;
  }

  // The chosen field and modes, as a function of the time's, the level's and the node's numbers.
  chosen() {
    const { domain, mode, fields } = this, { x, y } = domain.axes;
    const stored = (name) => (time, level, i, j) =>
      i < 0 || j < 0 || i >= x.count || j >= y.count ? NaN : summed(domain, fields[name], mode, time, level, j * x.count + i);
    const name = this.name;
    if (fields[name].isTracer) return (time, level, i, j) => tracerAt(domain, name, time, level, j * x.count + i);
    if (this.name !== "vorticity") return stored(this.name);
    const u = stored("u"), v = stored("v");
    return (time, level, i, j) =>
      slope((step) => v(time, level, i + step, j), 1e3 * x.step) - slope((step) => u(time, level, i, j + step), 1e3 * y.step);
  }

  // The most that any one of the chosen modes can add to a stored field.
  strongestMode(name) {
    let most = 0;
    for (const [amplitudeName, shapeName] of this.fields[name].terms) {
      const { shape, peaks } = this.domain.amplitudes[amplitudeName], table = this.domain.vertical[shapeName];
      const factor = this.domain.vertical[`${shapeName}Factor`]?.values[this.level] ?? 1;
      const ofTheDeepest = table.peaks.slice(-table.shape[1]);
      peaks.forEach((peak, row) => {
        const n = row % shape[1];
        if (belongs(this.domain, n, this.mode)) most = Math.max(most, peak * ofTheDeepest[n] * factor);
      });
    }
    return most;
  }

  // One scale for all times, set by a typical one, so that a strong start does not bleach the rest.
  limit(value) {
    const key = [this.name, this.mode, this.level].join(), { x, y } = this.domain.axes;
    if (!this.limits.has(key)) {
      const stride = Math.ceil(Math.sqrt((x.count * y.count) / 1000)), level = this.level;
      const peaks = this.domain.times.map((_, time) => {
        let peak = 0;
        for (let j = 0; j < y.count; j += stride)
          for (let i = 0; i < x.count; i += stride) peak = Math.max(peak, Math.abs(value(time, level, i, j)) || 0);
        return peak;
      }).sort((a, b) => a - b);
      const faintest = this.name === "vorticity"
        ? (FAINTEST_VORTICITY * Math.max(this.strongestMode("u"), this.strongestMode("v"))) / (1e3 * Math.min(x.step, y.step))
        : FAINTEST * this.strongestMode(this.name);
      this.limits.set(key, Number(Math.max(peaks[Math.ceil(0.7 * (peaks.length - 1))], faintest).toPrecision(2)));
    }
    return this.limits.get(key);
  }

  draw() {
    const { domain, time, level, along, point } = this, field = this.fields[this.name];
    const value = this.chosen(), limit = field.isTracer ? 0 : this.limit(value), across = along === "x" ? "y" : "x";
    const range = field.isTracer ? domain.ranges[this.name][time] : [-limit, limit];
    const height = `z = ${written(domain.heights[level], 5)} m`, levels = domain.heights.length;

    const map = panel("map", `from above, at ${height}`, domain.axes.x, domain.axes.y.ticks);
    const peak = paint(map, domain.axes.x.count, domain.axes.y.count, field.colours, range, (i, j) => value(time, level, i, j));
    map.querySelector(".blank").textContent = field.isTracer || peak > 1e-3 * limit ? "" : "zero here, to round-off";
    placeLine(map, along === "x", this.shareAt(across));
    placeNest(map.querySelector(".nest"), domain.nest);
    this.drawTracks(map.querySelector(".tracks"));

    const section = panel("section", `from the side, at ${this.place(across)}`, domain.axes[along], domain.heightTicks);
    const inSection = along === "x" ? (i, k) => value(time, k, i, point.y) : (j, k) => value(time, k, point.x, j);
    paint(section, domain.axes[along].count, levels, field.colours, range, inSection);
    placeLine(section, true, level / (levels - 1));

    root.style.setProperty("--aspect", domain.aspect);
    drawLegend(field, range);
    control("mode").disabled = Boolean(field.isTracer);
    root.querySelector(".scale").textContent = field.isTracer
      ? "The colours span its range on all levels at this time." : "The colours keep their scale through time.";
    output("time").value = domain.times[time];
    output("level").value = height;
    const here = value(time, level, point.x, point.y);
    const reading = Number.isNaN(here) ? "no water" : `${written(here, digitsFor(range) + 1)} ${field.unit}`;
    output("reading").value = `At ${this.place("x")}, ${this.place("y")}, ${height}: ${reading}`;
    root.querySelector(".meaning").textContent = field.meaning;
    root.querySelector(".note").textContent = domain.note;
  }

  // Up to the chosen time, whatever their level.
  drawTracks(picture) {
    const { tracks, domain } = this, isShown = tracks && control("floats").checked;
    const count = isShown ? tracks.seconds.findLastIndex((each) => each <= domain.seconds[this.time] * (1 + 1e-9)) + 1 : 0;
    const share = (axis, at) => {
      const { first, step, count: nodes } = domain.axes[axis];
      return (tracks.lows[axis] + tracks.places[axis].values[at] - first) / (step * (nodes - 1));
    };
    const place = (at) => `${share("x", at).toFixed(4)} ${(1 - share("y", at)).toFixed(4)}`, jumps = new Set(tracks?.jumps);
    let lines = "", ends = "";
    for (let start = 0; count && start < tracks.places.x.values.length; start += tracks.seconds.length) {
      for (let at = start; at < start + count; at++) lines += (at === start || jumps.has(at) ? "M" : "L") + place(at);
      ends += `M${place(start + count - 1)}h0.00001`;
    }
    picture.children[0].setAttribute("d", lines);
    picture.children[1].setAttribute("d", ends);
    root.querySelector(".floats").textContent = isShown ? `The black tracks are those of ${tracks.which}, at any level.` : "";
  }

  togglePlay() {
    const advance = () => {
      control("time").value = (this.time + 1) % this.domain.times.length;
      this.draw();
    };
    this.timer = this.timer ? clearInterval(this.timer) : setInterval(advance, 250);
    control("play").textContent = this.timer ? "Pause" : "Play";
  }
}

// By centred differences, or one-sided ones next to land and the sides.
function slope(at, spacing) {
  const [before, here, after] = [at(-1), at(0), at(1)];
  if (Number.isNaN(here)) return NaN;
  if (Number.isNaN(before)) return (after - here) / spacing || 0;
  return Number.isNaN(after) ? (here - before) / spacing : (after - before) / (2 * spacing);
}

function written(number, digits) {
  const size = Math.abs(number), isPlain = size === 0 || (size >= 1e-3 && size < 1e6);
  return (isPlain ? String(Number(number.toPrecision(digits))) : number.toExponential(digits - 1)).replaceAll("-", "−");
}

function fillSelect(select, entries) {
  select.replaceChildren(...entries.map(([value, text]) => new Option(text, value)));
}

// Calls back with the shares of the panel's width and height, from its lower left corner.
function onClick(id, act) {
  const plot = root.querySelector(`#${id} .plot`), within = (share) => Math.min(Math.max(share, 0), 1);
  plot.addEventListener("click", (event) => {
    const box = plot.getBoundingClientRect();
    act(within((event.clientX - box.left) / box.width), within((box.bottom - event.clientY) / box.height));
  });
}

function panel(id, title, axis, upTicks) {
  const element = root.querySelector(`#${id}`);
  element.querySelector(".title").textContent = title;
  element.querySelector(".axis-title").textContent = axis.title;
  for (const [selector, side, ticks] of [[".across", "left", axis.ticks], [".up", "bottom", upTicks]]) {
    element.querySelector(selector).replaceChildren(...ticks.map(([share, text]) => {
      const tick = document.createElement("span");
      tick.textContent = text.replace("-", "−");
      tick.style[side] = `${100 * share}%`;
      return tick;
    }));
  }
  return element;
}

// A pixel for each node. Returns the largest magnitude.
function paint(element, width, height, colours, [low, high], value) {
  const canvas = Object.assign(element.querySelector("canvas"), { width, height });
  const image = new ImageData(width, height);
  let peak = 0;
  for (let j = 0; j < height; j++) {
    for (let i = 0; i < width; i++) {
      const found = value(i, j), share = high > low ? Math.min(Math.max((found - low) / (high - low), 0), 1) : 0.5;
      const colour = Number.isNaN(found) ? GREY : colours[Math.round((colours.length - 1) * share)];
      image.data.set([...colour, 255], 4 * ((height - 1 - j) * width + i));
      peak = Math.max(peak, Math.abs(found) || 0);
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  // The outermost nodes lie on the frame, so half of their pixels lies beyond it.
  const [beyondX, beyondY] = [50 / (width - 1), 50 / (height - 1)];
  Object.assign(canvas.style, {
    left: `${-beyondX}%`, width: `${100 + 2 * beyondX}%`, top: `${-beyondY}%`, height: `${100 + 2 * beyondY}%`,
  });
  return peak;
}

function placeLine(element, isLevel, share) {
  const before = `${100 * share}%`, after = `${100 * (1 - share)}%`;
  element.querySelector(".line").style.inset = isLevel ? `${after} 0 auto 0` : `0 auto 0 ${before}`;
}

function placeNest(outline, nest) {
  outline.hidden = !nest;
  if (nest) outline.style.inset = [1 - nest.y[1], 1 - nest.x[1], nest.y[0], nest.x[0]].map((share) => `${100 * share}%`).join(" ");
}

// Enough to tell the two ends of a range apart.
function digitsFor([low, high]) {
  return high > low ? Math.min(2 + Math.max(Math.ceil(Math.log10(Math.max(-low, high) / (high - low)) - 1e-6), 0), 12) : 2;
}

function drawLegend(field, range) {
  const legend = root.querySelector(".legend"), [low, bar, high] = legend.children;
  legend.style.visibility = range[1] > range[0] ? "visible" : "hidden";
  low.textContent = written(range[0], digitsFor(range));
  high.textContent = `${written(range[1], digitsFor(range))} ${field.unit}`;
  bar.style.background = `linear-gradient(to right, ${field.colours.map((colour) => `rgb(${colour})`)})`;
}

if (root) {
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  for (const domain of data.domains) await Promise.all([unpackAll(domain.amplitudes), unpackAll(domain.vertical)]);
  if (data.tracks) await unpackAll(data.tracks.places);
  new Explorer(data).draw();
  root.hidden = false;
}
