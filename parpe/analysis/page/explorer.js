// The report's explorer: its controls, and what they have chosen for the map and the vertical section.

const root = document.getElementById("explorer");
const [map, section] = ["map", "section"].map((id) => document.getElementById(id));
const control = (name) => root.querySelector(`select[name=${name}], input[name=${name}], button[name=${name}]`);
const output = (name) => root.querySelector(`output[name=${name}]`);

function fillSelect(select, entries) {
  select.replaceChildren(...entries.map(([value, text]) => new Option(text, value)));
}

// `spot` is the chosen place in km, which holds in every domain; `point` is the nearest node to it in this one.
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
    const { first } = this.domain;
    for (const name of ["time", "level", "along"]) control(name).value = first[name];
    this.spot = { x: this.kilometres("x", first.x), y: this.kilometres("y", first.y) };

    control("domain").addEventListener("input", (event) => this.enter(Number(event.target.value)));
    root.addEventListener("input", () => this.draw());
    control("play").addEventListener("click", () => this.togglePlay());
    onClick(map, (across, up) => this.moveTo({ x: across * this.last("x"), y: up * this.last("y") }));
    onArrow(map, (across, up) => this.moveTo({ x: this.point.x + across, y: this.point.y + up }));
    onClick(section, (across, up) => this.moveTo({ [this.along]: across * this.last(this.along) }, up * this.lastLevel));
    onArrow(section, (across, up) => this.moveTo({ [this.along]: this.point[this.along] + across }, this.level + up));
  }

  get name() { return control("field").value; }
  get mode() { return Number(control("mode").value); }
  get time() { return Number(control("time").value); }
  get level() { return Number(control("level").value); }
  get along() { return control("along").value; }
  get across() { return this.along === "x" ? "y" : "x"; }
  get lastLevel() { return this.domain.heights.length - 1; }
  get point() { return { x: this.nearest("x", this.nodeOfSpot("x")), y: this.nearest("y", this.nodeOfSpot("y")) }; }

  last(axis) { return this.domain.axes[axis].count - 1; }
  nearest(axis, node) { return within(Math.round(node), 0, this.last(axis)); }
  kilometres(axis, node) { return this.domain.axes[axis].first + this.domain.axes[axis].step * node; }
  nodeOfSpot(axis) { return (this.spot[axis] - this.domain.axes[axis].first) / this.domain.axes[axis].step; }
  shareAt(axis) { return this.point[axis] / this.last(axis); }
  place(axis) { return `${axis} = ${written(this.kilometres(axis, this.point[axis]), 5)} km`; }

  // The domains may hold different snapshots, so the time is kept by its seconds.
  enter(number) {
    const now = this.domain?.seconds[this.time] ?? 0;
    this.domain = this.domains[number];
    const gaps = this.domain.seconds.map((each) => Math.abs(each - now));
    Object.assign(control("time"), { max: gaps.length - 1, value: gaps.indexOf(Math.min(...gaps)) });
    control("level").max = this.lastLevel;
    this.limits.clear();
  }

  moveTo(nodes, level = this.level) {
    const wanted = { ...this.point, ...nodes };
    for (const axis in wanted) this.spot[axis] = this.kilometres(axis, this.nearest(axis, wanted[axis]));
    control("level").value = Math.round(level);
    this.draw();
  }

  draw() {
    const { domain, time, level, along, across, point } = this, field = this.fields[this.name];
    const value = valuesOf(domain, this.fields, this.name, this.mode), height = `z = ${written(domain.heights[level], 5)} m`;
    root.style.setProperty("--aspect", domain.aspect);

    drawFrame(map, `from above, at ${height}`, domain.axes.x, domain.axes.y);
    const range = this.shade(map, level, {
      width: domain.axes.x.count, height: domain.axes.y.count, levels: [level], value: (at, i, j) => value(at, level, i, j),
    });
    placePoint(map, this.shareAt("x"), this.shareAt("y"), along === "x");
    placeNest(map.querySelector(".nest"), domain.nest);
    this.drawFloats();

    drawFrame(section, `from the side, at ${this.place(across)}`, domain.axes[along], { title: "z (m)", ticks: domain.heightTicks });
    this.shade(section, this.place(across), {
      width: domain.axes[along].count, height: domain.heights.length, levels: [...domain.heights.keys()],
      value: along === "x" ? (at, i, k) => value(at, k, i, point.y) : (at, j, k) => value(at, k, point.x, j),
    });
    placePoint(section, this.shareAt(along), level / this.lastLevel, true);

    control("mode").disabled = Boolean(field.isTracer);
    root.querySelector(".scale").textContent = field.isTracer
      ? "The colours span its range on all levels at this time." : "Each plot has its own scale, and keeps it through time.";
    output("time").value = domain.times[time];
    output("level").value = height;
    const here = value(time, level, point.x, point.y);
    const reading = Number.isNaN(here) ? "no water" : `${written(here, digitsFor(range) + 1)} ${field.unit}`;
    const pieces = [`At ${this.place("x")},`, `${this.place("y")},`, `${height}:`, reading];
    output("reading").value = pieces.map((each) => each.replaceAll(" ", "\u00a0")).join(" "); // a line breaks only between them
    root.querySelector(".outside").hidden = ["x", "y"].every((axis) => Math.abs(this.nodeOfSpot(axis) - point[axis]) < 1);
    root.querySelector(".meaning").textContent = field.meaning;
    root.querySelector(".note").textContent = domain.note;
  }

  // Paints a plane with its legend, and returns the range of the colours. `where` tells it from the other planes.
  shade(element, where, plane) {
    const { domain, fields, name, mode, time } = this, field = fields[name], key = [name, mode, where].join();
    if (!field.isTracer && !this.limits.has(key))
      this.limits.set(key, limitOf(domain, plane, faintest(domain, fields, name, mode, plane.levels)));
    const range = field.isTracer ? domain.ranges[name][time] : [-this.limits.get(key), this.limits.get(key)];
    const [least, greatest] = paint(element, plane, field.colours, range, (column, row) => plane.value(time, column, row));
    const isZero = !field.isTracer && Math.max(-least, greatest) <= 1e-3 * range[1];
    element.querySelector(".blank").textContent = least > greatest ? "no water here" : isZero ? "zero here, to round-off" : "";
    drawLegend(element, field, range, [least, greatest]);
    return range;
  }

  // Up to the chosen time, whatever their level.
  drawFloats() {
    const { tracks, domain } = this, isShown = tracks && control("floats").checked;
    const count = isShown ? tracks.seconds.findLastIndex((each) => each <= domain.seconds[this.time] * (1 + 1e-9)) + 1 : 0;
    drawTracks(map.querySelector(".tracks"), tracks, domain.axes, count);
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

if (root) {
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  for (const domain of data.domains) await Promise.all([unpackAll(domain.amplitudes), unpackAll(domain.vertical)]);
  if (data.tracks) await unpackAll(data.tracks.places);
  new Explorer(data).draw();
  root.hidden = false;
}
