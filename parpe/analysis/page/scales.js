// How far the explorer's colours reach. A plane has a width, a height, the levels that it meets, and value(time, column, row).

// Amplitudes are rounded to a thousandth of their size. So the scale stays above these shares of it.
const FAINTEST = 0.04, FAINTEST_VORTICITY = 0.02;
const SAMPLED_NODES = 2000;

// The most that any one of the chosen modes can add to a stored field on these levels.
function strongestMode(domain, field, mode, levels) {
  let most = 0;
  for (const [amplitudeName, shapeName] of field.terms) {
    const { shape: [, modes], peaks } = domain.amplitudes[amplitudeName], table = domain.vertical[shapeName];
    const factor = Math.max(...levels.map((level) => domain.vertical[`${shapeName}Factor`]?.values[level] ?? 1));
    const ofTheDeepest = table.peaks.slice(-table.shape[1]);
    peaks.slice(domain.firstGrown * modes).forEach((peak, row) => {
      if (belongs(domain, row % modes, mode)) most = Math.max(most, peak * ofTheDeepest[row % modes] * factor);
    });
  }
  return most;
}

function faintest(domain, fields, name, mode, levels) {
  const strongest = (each) => strongestMode(domain, fields[each], mode, levels), { x, y } = domain.axes;
  if (name !== "vorticity") return FAINTEST * strongest(name);
  return (FAINTEST_VORTICITY * Math.max(strongest("u"), strongest("v"))) / (1e3 * Math.min(x.step, y.step));
}

// One scale for all times, set by a typical one, so that a strong start does not bleach the rest.
function limitOf(domain, { width, height, value }, least) {
  const stride = Math.ceil(Math.sqrt((width * height) / SAMPLED_NODES)), peaks = [];
  for (let time = domain.firstGrown; time < domain.times.length; time++) {
    let peak = 0;
    for (let row = 0; row < height; row += stride)
      for (let column = 0; column < width; column += stride) peak = Math.max(peak, Math.abs(value(time, column, row)) || 0);
    peaks.push(peak);
  }
  const typical = Math.max(peaks.sort((a, b) => a - b)[Math.ceil(0.7 * (peaks.length - 1))], least);
  const lastDigit = 10 ** (Math.floor(Math.log10(typical)) - 1);
  return typical && Math.ceil(typical / lastDigit) * lastDigit;
}
