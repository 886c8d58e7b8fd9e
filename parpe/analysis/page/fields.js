// The explorer's values, summed from the modes that explorer.py has packed.

const ALL = -1;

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

// By centred differences, or one-sided ones next to land and the sides.
function slope(at, spacing) {
  const [before, here, after] = [at(-1), at(0), at(1)];
  if (Number.isNaN(here)) return NaN;
  if (Number.isNaN(before)) return (after - here) / spacing || 0;
  return Number.isNaN(after) ? (here - before) / spacing : (after - before) / (2 * spacing);
}

// A field in the chosen modes, as a function of the time's, the level's and the node's numbers.
function valuesOf(domain, fields, name, mode) {
  const { x, y } = domain.axes;
  if (fields[name].isTracer) return (time, level, i, j) => tracerAt(domain, name, time, level, j * x.count + i);
  const stored = (field) => (time, level, i, j) =>
    i < 0 || j < 0 || i >= x.count || j >= y.count ? NaN : summed(domain, field, mode, time, level, j * x.count + i);
  if (name !== "vorticity") return stored(fields[name]);
  const u = stored(fields.u), v = stored(fields.v);
  return (time, level, i, j) =>
    slope((step) => v(time, level, i + step, j), 1e3 * x.step) - slope((step) => u(time, level, i, j + step), 1e3 * y.step);
}
