// Draws the explorer's two panels, and hears their clicks and keys. Places are shares of a plot, from its lower left corner.

const GREY = [140, 140, 140];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const STRIDE_WITH_SHIFT = 10;

const within = (value, low, high) => Math.min(Math.max(value, low), high);

function written(number, digits) {
  const size = Math.abs(number), isPlain = size === 0 || (size >= 1e-3 && size < 1e6);
  return (isPlain ? String(Number(number.toPrecision(digits))) : number.toExponential(digits - 1)).replaceAll("-", "−");
}

// Enough to tell the two ends of a range apart.
function digitsFor([low, high]) {
  return high > low ? Math.min(2 + Math.max(Math.ceil(Math.log10(Math.max(-low, high) / (high - low)) - 1e-6), 0), 12) : 2;
}

function onClick(element, act) {
  const plot = element.querySelector(".plot");
  plot.addEventListener("click", (event) => {
    const box = plot.getBoundingClientRect();
    act((event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height);
  });
}

// Calls back with the nodes to go across and up.
function onArrow(element, act) {
  element.querySelector(".plot").addEventListener("keydown", (event) => {
    if (!(event.key in ARROWS) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    act(...ARROWS[event.key].map((step) => step * (event.shiftKey ? STRIDE_WITH_SHIFT : 1)));
  });
}

function drawFrame(element, title, across, up) {
  element.querySelector(".title").textContent = title;
  for (const [name, side, axis] of [["across", "left", across], ["up", "bottom", up]]) {
    element.querySelector(`.${name}-title`).textContent = axis.title;
    element.querySelector(`.${name}`).replaceChildren(...axis.ticks.map(([share, text]) => {
      const tick = document.createElement("span");
      tick.textContent = text.replace("-", "−");
      tick.style[side] = `${100 * share}%`;
      return tick;
    }));
  }
}

// A pixel for each node. Returns the least and the greatest value.
function paint(element, { width, height }, colours, [low, high], value) {
  const canvas = Object.assign(element.querySelector("canvas"), { width, height });
  const image = new ImageData(width, height);
  let least = Infinity, greatest = -Infinity;
  for (let j = 0; j < height; j++) {
    for (let i = 0; i < width; i++) {
      const found = value(i, j), share = high > low ? Math.min(Math.max((found - low) / (high - low), 0), 1) : 0.5;
      const colour = Number.isNaN(found) ? GREY : colours[Math.round((colours.length - 1) * share)];
      image.data.set([...colour, 255], 4 * ((height - 1 - j) * width + i));
      if (found < least) least = found;
      if (found > greatest) greatest = found;
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  // The outermost nodes lie on the frame, so half of their pixels lies beyond it.
  const [beyondX, beyondY] = [50 / (width - 1), 50 / (height - 1)];
  Object.assign(canvas.style, {
    left: `${-beyondX}%`, width: `${100 + 2 * beyondX}%`, top: `${-beyondY}%`, height: `${100 + 2 * beyondY}%`,
  });
  return [least, greatest];
}

// The ring of the chosen point, and the line through it on which the other panel cuts this one.
function placePoint(element, across, up, isLevel) {
  const left = `${100 * across}%`, top = `${100 * (1 - up)}%`;
  Object.assign(element.querySelector(".point").style, { left, top });
  element.querySelector(".line").style.inset = isLevel ? `${top} 0 auto 0` : `0 auto 0 ${left}`;
}

function placeNest(outline, nest) {
  outline.hidden = !nest;
  if (nest) outline.style.inset = [1 - nest.y[1], 1 - nest.x[1], nest.y[0], nest.x[0]].map((share) => `${100 * share}%`).join(" ");
}

// The first `count` places of each float.
function drawTracks(picture, tracks, axes, count) {
  const share = (axis, at) => {
    const { first, step, count: nodes } = axes[axis];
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
}

// An end beyond which values lie is pointed, and a line below says how far they go.
function drawLegend(element, field, range, [least, greatest]) {
  const legend = element.querySelector(".legend"), [low, bar, high] = legend.children, digits = digitsFor(range);
  const slack = 2e-3 * (range[1] - range[0]); // for the rounding of the values
  const isBelow = least < range[0] - slack, isAbove = greatest > range[1] + slack;
  legend.style.visibility = range[1] > range[0] ? "visible" : "hidden";
  low.textContent = written(range[0], digits);
  high.textContent = `${written(range[1], digits)} ${field.unit}`;
  bar.style.background = `linear-gradient(to right, ${field.colours.map((colour) => `rgb(${colour})`)})`;
  bar.classList.toggle("below", isBelow);
  bar.classList.toggle("above", isAbove);
  const extent = `clipped: values from ${written(least, digits + 1)} to ${written(greatest, digits + 1)} ${field.unit}`;
  element.querySelector(".clipped").textContent = isBelow || isAbove ? extent : "";
}
